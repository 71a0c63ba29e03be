//! Suggestions, tried out before they are offered; and `snap orientations`, which applies some unasked.

use std::sync::Arc;

use super::load::Loaded;
use super::work::Work;
use super::{Checked, Options, Outcome};
use crate::analysis::{Verdict, analyse};
use crate::diagnostic::{Code, Span};
use crate::ir::{Claim, Constraint, Model, Relation};
use crate::report::Status;
use crate::solve::Progress;
use crate::suggest::{
    self, Allowance, Group, QUANTISATION, Suggestion, Tolerances, deviation_note, new_line,
};

/// Suggestions that strain the fit are taken out one by one in this many trials, and then by the group.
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
        let mut found = suggest::orientations(
            &self.part,
            &mut model,
            Allowance::Fixed(snap.within),
            allowed,
            |_| spare.next().unwrap_or(0),
        );
        let model = with_sound(&model, &mut found, |_| snap.span);
        self.analysis.dof = analyse(&model).dof;
        self.analysis
            .verdicts
            .resize(model.constraints.len(), Verdict::Active);
        self.part.model = Arc::new(model);
    }
}

/// Each trial constraint has a span of its own past the end of the file, by which messages name it.
fn trial_span(at: usize) -> Span {
    Span {
        file: 0,
        start: u32::MAX - at as u32,
        end: u32::MAX,
    }
}

/// Which suggestions a trial has shown to be sound. The last of the trial's constraints are theirs.
fn sound_ones(
    found: &[Suggestion],
    outcome: &Outcome,
    trial: usize,
    tolerances: Tolerances,
) -> Vec<bool> {
    if outcome.part.is_none() || outcome.report.has_errors() {
        // With nothing to go by, the least certain kind goes.
        let least_certain = found.last().map(|last| last.group);
        return found
            .iter()
            .map(|one| Some(one.group) != least_certain)
            .collect();
    }

    let strains = |at: usize| {
        let is_asked_for = tolerances.angle.is_some()
            && matches!(found[at].group, Group::Parallel | Group::Angles);
        let mut warnings = outcome
            .diagnostics
            .iter()
            .filter(|message| message.code == Code::Strained);
        !is_asked_for && warnings.any(|warning| warning.span == trial_span(at))
    };
    let is_straining: Vec<bool> = (0..found.len()).map(strains).collect();
    let worst_group = found
        .iter()
        .zip(&is_straining)
        .filter(|(_, strains)| **strains)
        .map(|(one, _)| one.group)
        .max();

    let listed = &outcome.by_rank[outcome.by_rank.len() - found.len()..];
    let is_sound = |at: usize| {
        let goes_with_its_group = trial > MOST_TRIALS && Some(found[at].group) == worst_group;
        listed[at].status == Status::Active && !is_straining[at] && !goes_with_its_group
    };
    (0..found.len()).map(is_sound).collect()
}

impl Checked {
    /// `.rec` lines to append, or the outcome of a spec that does not solve.
    pub fn suggest(
        &self,
        options: &Options,
        tolerances: Tolerances,
        progress: &Arc<dyn Progress>,
    ) -> Result<String, Box<Outcome>> {
        if !self.errors.is_empty() {
            return Err(Box::new(self.solve(options, progress)));
        }
        let loaded = Loaded::read(&self.model, options, progress);
        let first = self.solve_loaded(options, progress, &loaded);
        if first.report.has_errors() {
            return Err(Box::new(first));
        }
        Ok(self.suggest_from(&first, &loaded, options, tolerances, progress))
    }

    /// The same, for a spec that has been solved on these points. It is empty if that failed.
    pub fn suggest_from(
        &self,
        first: &Outcome,
        loaded: &Loaded,
        options: &Options,
        tolerances: Tolerances,
        progress: &Arc<dyn Progress>,
    ) -> String {
        let Some(part) = first.part.as_ref().filter(|_| !first.report.has_errors()) else {
            return String::new();
        };
        let try_out = |model: &Model, found: &mut Vec<Suggestion>| {
            let model = with_sound(model, found, trial_span);
            let loaded = loaded.after(part, model.objects.len());
            let trial = Checked {
                analysis: Default::default(),
                model: Arc::new(model),
                sources: self.sources.clone(),
                errors: Vec::new(),
                mentions: Vec::new(),
            };
            trial.solve_loaded(options, progress, &loaded)
        };

        let mut model = Model {
            snap: None,
            ..(*part.model).clone()
        };
        let new_axis = |model: &mut Model| new_line(model, "frame_axis");
        let mut found = suggest::orientations(
            part,
            &mut model,
            tolerances.allowance(),
            &QUANTISATION,
            new_axis,
        );
        let frame_axes = self.model.objects.len()..model.objects.len();

        // Places and sizes are judged with the directions held.
        let oriented = try_out(&model, &mut found);
        if let Some(oriented) = oriented
            .part
            .as_ref()
            .filter(|_| !oriented.report.has_errors())
        {
            found.extend(suggest::lengths(oriented, &mut model, tolerances));
        }
        found.sort_by_key(|suggestion| suggestion.group);

        // A `parallel` is shortened anew in each trial, for the `coaxial` that it relied on may have gone.
        for trial in 1.. {
            let mut offered = found.clone();
            shorten_parallels(&mut offered);
            let outcome = try_out(&model, &mut offered);
            if offered.is_empty() {
                break;
            }

            let is_sound = sound_ones(&offered, &outcome, trial, tolerances);
            if is_sound.iter().all(|&is_sound| is_sound) {
                let listed = &outcome.by_rank[outcome.by_rank.len() - offered.len()..];
                let notes = offered.iter().zip(listed).map(|(one, listed)| {
                    listed
                        .measured
                        .as_ref()
                        .map(|measured| deviation_note(&one.claim, measured))
                });
                return self.worded(&model, &offered, notes.collect(), frame_axes);
            }
            for (unsound, _) in offered
                .iter()
                .zip(is_sound)
                .filter(|(_, is_sound)| !is_sound)
            {
                found.retain(|one| !one.includes(unsound));
            }
        }
        String::new()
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
