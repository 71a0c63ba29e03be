//! B-spline basis functions along one direction, over the parameters from 0 to 1.

pub const MAX_ORDER: usize = 8;

#[derive(Clone, Debug, PartialEq)]
pub struct Basis {
    pub degree: usize,
    /// Repeats written out. A closed basis runs on evenly past both ends.
    pub knots: Vec<f64>,
    pub closed: bool,
}

/// The functions that are not zero at a parameter.
#[derive(Clone, Copy)]
pub struct Weights<const ORDER: usize = MAX_ORDER> {
    /// The first of them, before any wrapping round.
    pub first: usize,
    pub values: [f64; ORDER],
    pub slopes: [f64; ORDER],
}

impl Basis {
    /// With even knots, for this many distinct controls.
    pub fn uniform(degree: usize, controls: usize, closed: bool) -> Self {
        let spans = if closed { controls } else { controls - degree };
        let knot = |at: usize| (at as f64 - degree as f64) / spans as f64;
        Self {
            degree,
            closed,
            knots: (0..=spans + 2 * degree)
                .map(|at| {
                    if closed {
                        knot(at)
                    } else {
                        knot(at).clamp(0.0, 1.0)
                    }
                })
                .collect(),
        }
    }

    /// The second direction of a curve, which has none.
    pub fn constant() -> Self {
        Self::uniform(0, 1, false)
    }

    /// Counting again those that a closed basis wraps round to.
    pub fn functions(&self) -> usize {
        self.knots.len() - self.degree - 1
    }

    pub fn controls(&self) -> usize {
        self.functions() - if self.closed { self.degree } else { 0 }
    }

    pub fn spans(&self) -> usize {
        self.functions() - self.degree
    }

    /// The parameter at which a function has most say.
    pub fn site(&self, function: usize) -> f64 {
        self.knots[function + 1..][..self.degree]
            .iter()
            .sum::<f64>()
            / self.degree.max(1) as f64
    }

    /// A parameter wrapped round, or kept within `overhang` of the ends.
    pub fn confine(&self, parameter: f64, overhang: f64) -> f64 {
        if self.closed {
            parameter - parameter.floor()
        } else {
            parameter.clamp(-overhang, 1.0 + overhang)
        }
    }

    #[inline]
    pub fn span(&self, at: f64) -> usize {
        self.knots[self.degree + 1..self.functions()].partition_point(|&knot| knot <= at)
    }

    /// Past an open end, the last polynomial goes on.
    #[inline]
    pub fn weights(&self, at: f64) -> Weights {
        // Nearly every spline is cubic, or constant across a curve, and with the degree known the loops unroll.
        match self.degree {
            0 => self.weights_of_degree(0, at),
            3 => self.weights_of_degree(3, at),
            degree => self.weights_of_degree(degree, at),
        }
    }

    /// The recurrence of Cox and de Boor, which raises the degree by one at each level. `degree` must
    /// be the basis's own, and below `ORDER`.
    #[inline(always)]
    pub fn weights_of_degree<const ORDER: usize>(&self, degree: usize, at: f64) -> Weights<ORDER> {
        let first = self.span(at);
        let knots = &self.knots[first + 1..][..2 * degree];

        let mut values = [0.0; ORDER];
        let mut slopes = [0.0; ORDER];
        values[0] = 1.0;
        for level in 1..=degree {
            let mut carried = 0.0;
            let mut carried_slope = 0.0;
            for j in 0..level {
                let low = knots[degree + j - level];
                let high = knots[degree + j];
                let share = values[j] / (high - low);

                values[j] = carried + (high - at) * share;
                slopes[j] = carried_slope - level as f64 * share;
                carried = (at - low) * share;
                carried_slope = level as f64 * share;
            }
            values[level] = carried;
            slopes[level] = carried_slope;
        }
        Weights {
            first,
            values,
            slopes,
        }
    }
}
