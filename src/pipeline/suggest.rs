//! Suggestions, tried out before they are offered; and `snap orientations`, which applies some unasked.

use std::sync::Arc;

use super::load::{self, Clouds, Selections};
use super::work::Work;
use super::{Checked, Options, Outcome};
use crate::analysis::{Verdict, analyse};
use crate::diagnostic::{Code, Span};
use crate::ir::{Claim, Constraint, Model, Relation};
use crate::solve::Progress;
use crate::suggest::{self, Group, QUANTISATION, Suggestion, deviation_note, new_line};

/// How often suggestions that strain the fit are taken out before the rest are offered.
const MOST_TRIALS: usize = 4;

/// `base` with the suggestions ranked after all its own, less those that add nothing or cannot hold.
fn with_sound(
    base: &Model,
    suggestions: &mut Vec<Suggestion>,
    span: impl Fn(usize) -> Span,
) -> Model {
    let extended = |suggestions: &[Suggestion]| {
        let constraint = |(at, suggestion): (usize, &Suggestion)| {
            let wording = Some(suggestion.wording(base));
            Constraint {
                label: None,
                rank: u32::MAX,
                claim: suggestion.claim.clone(),
                leaders: Vec::new(),
                wording,
                turn: None,
                span: span(at),
            }
        };
        Model {
            constraints: base
                .constraints
                .iter()
                .cloned()
                .chain(suggestions.iter().enumerate().map(constraint))
                .collect(),
            ..base.clone()
        }
    };
    let mut verdicts = analyse(&extended(suggestions))
        .verdicts
        .into_iter()
        .skip(base.constraints.len());
    suggestions.retain(|_| verdicts.next() == Some(Verdict::Active));
    extended(suggestions)
}

impl Work<'_> {
    /// Adds the constraints of `snap orientations`, from the directions that the other constraints have left.
    pub fn add_snaps(&mut self) {
        let Some(snap) = self.part.model.snap.clone() else {
            return;
        };
        let (mut model, mut spare) = (
            (*self.part.model).clone(),
            snap.axes.iter().copied().cycle(),
        );
        let allowed = if snap.to.is_empty() {
            &QUANTISATION[..]
        } else {
            &snap.to
        };
        let mut found = suggest::orientations(&self.part, &mut model, snap.within, allowed, |_| {
            spare.next().unwrap_or(0)
        });
        let model = with_sound(&model, &mut found, |_| snap.span);
        self.analysis.dof = analyse(&model).dof;
        self.analysis
            .verdicts
            .resize(model.constraints.len(), Verdict::Active);
        self.part.model = Arc::new(model);
    }
}

impl Checked {
    /// `.rec` lines to append, or the outcome of a spec that does not solve. `angle` is in degrees and `length` in the spec's unit.
    pub fn suggest(
        &self,
        options: &Options,
        angle: f64,
        length: Option<f64>,
        progress: &Arc<dyn Progress>,
    ) -> Result<String, Box<Outcome>> {
        let loaded = self
            .errors
            .is_empty()
            .then(|| load::select_all(&self.model, options, progress, &mut Vec::new()).ok())
            .flatten();
        let Some(loaded) = loaded else {
            return Err(Box::new(self.solve(options, progress)));
        };
        let solve = |model: Model, loaded: &(Clouds, Selections)| {
            let trial = Checked {
                analysis: Default::default(),
                model: Arc::new(model),
                sources: self.sources.clone(),
                errors: Vec::new(),
                mentions: Vec::new(),
            };
            // The auxiliary lines that suggestions bring have no points.
            let selections = loaded
                .1
                .iter()
                .cloned()
                .chain(std::iter::repeat(None))
                .take(trial.model.objects.len())
                .collect();
            trial.solve_loaded(options, progress, &loaded.0, selections, Vec::new())
        };
        let first = self.solve_loaded(options, progress, &loaded.0, loaded.1.clone(), Vec::new());
        let Some(part) = first.part.as_ref().filter(|_| !first.report.has_errors()) else {
            return Err(Box::new(first));
        };
        // Each trial constraint has a span of its own past the end of the file, by which messages name it.
        let span = |at: usize| Span {
            file: 0,
            start: u32::MAX - at as u32,
            end: u32::MAX,
        };
        let mut model = Model {
            snap: None,
            ..(*part.model).clone()
        };
        let mut found = suggest::orientations(part, &mut model, angle, &QUANTISATION, |model| {
            new_line(model, "frame_axis")
        });
        let frame_axes = self.model.objects.len()..model.objects.len();
        let oriented = solve(with_sound(&model, &mut found, span), &loaded);
        if let Some(oriented) = oriented
            .part
            .as_ref()
            .filter(|_| !oriented.report.has_errors())
        {
            let length = length.map_or_else(
                || suggest::usual_length(oriented),
                |length| length / oriented.frame.scale,
            );
            found.extend(suggest::lengths(oriented, &mut model, length, angle));
        }
        found.sort_by_key(|suggestion| suggestion.group);
        shorten_parallels(&mut found);
        for trial in 1.. {
            let outcome = solve(with_sound(&model, &mut found, span), &loaded);
            let tried = outcome
                .part
                .as_ref()
                .filter(|_| !outcome.report.has_errors())
                .map(|part| &part.model.constraints[model.constraints.len()..]);
            let blamed = |at: usize| {
                outcome.diagnostics.iter().any(|diagnostic| {
                    diagnostic.span == span(at) && diagnostic.code == Code::Strained
                })
            };
            let listed =
                |at: usize| tried.and_then(|_| outcome.by_rank.get(model.constraints.len() + at));
            let unsound = |at: usize, suggestion: &Suggestion| match listed(at) {
                Some(listed) => {
                    listed.status != crate::report::Status::Active
                        || suggestion.group > Group::Angles && trial < MOST_TRIALS && blamed(at)
                }
                // With nothing to go by, the least certain kind goes.
                None => Some(suggestion.group) == found.last().map(|last| last.group),
            };
            let kept: Vec<Suggestion> = found
                .iter()
                .enumerate()
                .filter(|&(at, suggestion)| !unsound(at, suggestion))
                .map(|(_, suggestion)| suggestion.clone())
                .collect();
            if kept.len() == found.len() {
                let notes = found.iter().enumerate().map(|(at, one)| {
                    listed(at)
                        .and_then(|listed| listed.measured.as_ref())
                        .map(|measured| deviation_note(&one.claim, measured))
                });
                return Ok(self.worded(&model, &found, notes.collect(), frame_axes));
            }
            found = kept;
        }
        Ok(String::new())
    }

    fn worded(
        &self,
        model: &Model,
        found: &[Suggestion],
        notes: Vec<Option<String>>,
        frame_axes: std::ops::Range<usize>,
    ) -> String {
        // A plain line would outrank the spec's own preferences.
        let prefix = self
            .model
            .constraints
            .last()
            .filter(|last| last.rank > 0)
            .map_or(String::new(), |last| format!("prefer {} ", last.rank + 1));
        let (mut text, mut declared, mut group) = (String::new(), Vec::new(), None);
        for (suggestion, note) in found.iter().zip(notes) {
            if group.replace(suggestion.group) != Some(suggestion.group) {
                text += &format!("\n# {}\n", suggestion.group.heading());
            }
            for object in suggestion
                .claim
                .objects()
                .into_iter()
                .filter(|&object| object >= self.model.objects.len())
            {
                if !declared.contains(&object) {
                    declared.push(object);
                    let name = &model.objects[object].name;
                    text += &format!("line {name}\n");
                    text.extend(
                        frame_axes.contains(&object).then(|| {
                            format!("on((0, 0, 0), {name})  # only its direction matters\n")
                        }),
                    );
                }
            }
            text += &format!(
                "{prefix}{}{}\n",
                suggestion.wording(model),
                note.map_or(String::new(), |note| format!("  # {note}"))
            );
        }
        text
    }
}

/// Of faces that share an axis or a plane, a `parallel` need name only one.
fn shorten_parallels(found: &mut Vec<Suggestion>) {
    let groups: Vec<Vec<usize>> = found
        .iter()
        .filter(|one| {
            one.group == Group::Shared
                && !matches!(
                    one.claim,
                    Claim::Relation {
                        relation: Relation::On,
                        ..
                    }
                )
        })
        .map(|one| one.claim.objects())
        .collect();
    found.retain_mut(|suggestion| match &mut suggestion.claim {
        Claim::Relation {
            relation: Relation::Parallel,
            operands,
            ..
        } if suggestion.group == Group::Parallel => {
            let mut named = Vec::new();
            operands.retain(|operand| {
                groups
                    .iter()
                    .position(|group| group.contains(&operand.object))
                    .is_none_or(|group| {
                        !named.contains(&group) && {
                            named.push(group);
                            true
                        }
                    })
            });
            operands.len() > 1
        }
        _ => true,
    });
}
