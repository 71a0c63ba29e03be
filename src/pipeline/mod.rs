//! The way from a spec to a report: compile, check, load, fit, solve, inspect.

mod constrain;
mod free;
mod load;
mod outline;
mod profiles;
mod reassign;
mod select;
mod suggest;
mod work;

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use crate::analysis::{self, Analysis};
use crate::cloud::DEFAULT_MAX_POINTS;
use crate::diagnostic::{Code, Diagnostic, Sources};
use crate::fit::Metric;
use crate::inspect::{self, Gauge};
use crate::ir::{self, Files, Mention, Model};
use crate::part::Part;
use crate::report::{FORMAT, Message, Report};
use crate::solve::{Doubts, Progress, Solution, Solver};
pub use crate::suggest::Tolerances;
pub use load::{Loaded, point_file_path};
use work::Work;

const MOST_REASSIGNMENTS: usize = 30;

/// How to solve.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The method.
    pub solver: Solver,
    /// How distances are reckoned.
    pub metric: Metric,
    /// A folder in which to look for the point files, instead of beside the spec.
    pub data: Option<PathBuf>,
    /// For the methods that use chance.
    pub seed: u64,
    /// A file with more points than this is refused.
    pub max_points: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            solver: Solver::default(),
            metric: Metric::default(),
            data: None,
            seed: 0,
            max_points: DEFAULT_MAX_POINTS,
        }
    }
}

/// A spec that has been compiled; no point file has been opened.
pub struct Checked {
    pub model: Arc<Model>,
    pub sources: Arc<Sources>,
    /// Made when first asked for, so that a solve can read its points meanwhile.
    analysis: OnceLock<Analysis>,
    /// The compiler's own; those of the analysis are made from its verdicts.
    errors: Vec<Diagnostic>,
    pub mentions: Vec<Mention>,
}

/// What a check or a solve came to.
pub struct Outcome {
    pub report: Report,
    pub diagnostics: Vec<Diagnostic>,
    pub sources: Arc<Sources>,
    /// If it was solved, converged or not.
    pub part: Option<Part>,
    /// The report's constraints in rank order, where some are suggestions on trial.
    by_rank: Vec<crate::report::Constraint>,
}

impl Outcome {
    pub fn add(&mut self, diagnostic: Diagnostic) {
        self.report
            .diagnostics
            .push(Message::of(&diagnostic, &self.sources));
        self.diagnostics.push(diagnostic);
    }
}

impl Checked {
    pub fn new(path: &Path, files: &dyn Files) -> Self {
        let compiled = ir::compile(path, files);
        Self {
            model: Arc::new(compiled.model),
            sources: Arc::new(compiled.sources),
            analysis: OnceLock::new(),
            errors: compiled.diagnostics,
            mentions: compiled.mentions,
        }
    }

    pub fn analysis(&self) -> &Analysis {
        self.analysis.get_or_init(|| analysis::analyse(&self.model))
    }

    pub fn check(&self) -> Outcome {
        self.conclude(
            self.listing(&self.model, self.analysis()),
            self.findings(&self.model, self.analysis(), None),
            None,
        )
    }

    /// The staged method's clusters of objects, by component.
    pub fn schedule(&self) -> Vec<Vec<Vec<usize>>> {
        let (model, count) = (&self.model, self.model.objects.len());
        let kept = analysis::equations(model)
            .into_iter()
            .zip(&self.analysis().verdicts)
            .filter(|(_, verdict)| !verdict.is_rejected());
        let equations: Vec<_> = kept.flat_map(|(equations, _)| equations).collect();
        let moves = |body: usize| {
            model
                .objects
                .get(body)
                .is_some_and(|object| !object.is_fixed())
        };
        crate::solve::schedule(
            count,
            &crate::solve::links_of(&equations, moves, &|at, body| {
                model.constraints[at].arrows_after(body)
            }),
            &[],
            0,
        )
    }

    pub fn solve(&self, options: &Options, progress: &Arc<dyn Progress>) -> Outcome {
        if !self.errors.is_empty() {
            return self.with_surfaces_named(options, progress);
        }
        let (_, loaded) = rayon::join(
            || self.analysis(),
            || Loaded::read(&self.model, options, progress),
        );
        self.solve_loaded(options, progress, &loaded)
    }

    pub fn solve_loaded(
        &self,
        options: &Options,
        progress: &Arc<dyn Progress>,
        loaded: &Loaded,
    ) -> Outcome {
        if !self.errors.is_empty() || !loaded.errors.is_empty() {
            return self.refuse(loaded.errors.clone());
        }

        let mut loaded = Cow::Borrowed(loaded);
        let mut round = 0;
        loop {
            let mut work = match Work::fit_freely(self, options, progress, &loaded) {
                Ok(work) => work,
                Err(errors) => return self.refuse(errors),
            };
            let solution = work.constrain();
            round += 1;

            let may_reassign = solution.is_some() && round < MOST_REASSIGNMENTS;
            let moved = may_reassign.then(|| reassign::nearer(&work.part, &loaded.selections));
            let Some(selections) = moved.flatten() else {
                return self.inspect(work, solution, loaded.notes.clone());
            };
            loaded.to_mut().selections = selections;
            loaded.to_mut().earlier_fits.clear();
        }
    }

    fn refuse(&self, mut errors: Vec<Diagnostic>) -> Outcome {
        errors.extend(self.findings(&self.model, self.analysis(), None));
        self.conclude(self.listing(&self.model, self.analysis()), errors, None)
    }

    /// The compiler cannot say which kind a misused `surface` should be declared as, but its points can.
    fn with_surfaces_named(&self, options: &Options, progress: &Arc<dyn Progress>) -> Outcome {
        let mut diagnostics = self.findings(&self.model, self.analysis(), None);
        let loaded = (!self.model.vague_uses.is_empty())
            .then(|| Loaded::read(&self.model, options, progress))
            .filter(|loaded| loaded.errors.is_empty());
        let fitted = loaded
            .as_ref()
            .map(|loaded| Work::fit_freely(self, options, progress, loaded));
        if let Some(Ok(work)) = fitted {
            for &(object, span) in &self.model.vague_uses {
                let (kind, name) = (
                    work.part.features[object].kind,
                    &self.model.objects[object].name,
                );
                let help = format!(
                    "its points make it {}: declare it as `{} {name}`",
                    kind.with_article(),
                    kind.word()
                );
                diagnostics
                    .iter_mut()
                    .filter(|error| error.span == span)
                    .for_each(|error| error.help = Some(help.clone()));
            }
        }
        self.conclude(
            self.listing(&self.model, self.analysis()),
            diagnostics,
            None,
        )
    }

    fn inspect(
        &self,
        mut work: Work,
        solution: Option<Solution>,
        mut diagnostics: Vec<Diagnostic>,
    ) -> Outcome {
        let mut report = self.listing(&work.part.model, &work.analysis);
        diagnostics.extend(work.diagnostics.drain(..).chain(self.findings(
            &work.part.model,
            &work.analysis,
            Some(&work.part),
        )));
        let Some(solution) = solution else {
            return self.conclude(report, diagnostics, None);
        };
        let read = || {
            (
                inspect::residuals(&work.part),
                inspect::read_constraints(&work.part, &mut report.constraints),
            )
        };
        let (mut doubts, (residuals, ())) = rayon::join(|| Doubts::of(&solution), read);
        let errors = work.assess(&doubts);
        let Work {
            part,
            analysis,
            unsettled,
            ..
        } = work;
        let loose = inspect::undetermined(&part, &errors);
        // A free fit that creeps along a motion which nothing holds has an answer as good as any.
        let unconverged: Vec<usize> = unsettled
            .into_iter()
            .filter(|id| !loose.iter().any(|(loose, _)| loose == id))
            .chain(solution.unconverged.iter().copied())
            .collect();
        let is_auxiliary = |id: usize| {
            part.model.objects.get(id).is_some_and(|object| {
                matches!(object.role, ir::Role::Auxiliary) && !object.implicit
            })
        };
        let rivals = solution.rivals(|id| {
            is_auxiliary(id) && loose.binary_search_by_key(&id, |loose| loose.0).is_err()
        });
        diagnostics.extend(
            rivals
                .iter()
                .map(|(id, rival)| inspect::ambiguous(&part, *id, rival)),
        );
        diagnostics.extend(loose.into_iter().map(|(_, diagnostic)| diagnostic));
        diagnostics.extend(constrain::not_converged(
            &part,
            &unconverged,
            &report.constraints,
        ));
        diagnostics.extend(profiles::unmet_joints(&part));
        if diagnostics
            .iter()
            .any(|diagnostic| diagnostic.code == Code::Points)
        {
            return self.conclude(report, diagnostics, None);
        }
        diagnostics.extend(inspect::strains(
            &part,
            &residuals,
            &analysis.verdicts,
            &self.sources,
        ));
        diagnostics.extend(inspect::poor_fits(&part));
        Gauge {
            part: &part,
            residuals: &residuals,
            sources: &self.sources,
        }
        .read_all(&mut doubts, &mut report, &mut diagnostics);
        let weighted =
            part.model
                .objects
                .iter()
                .zip(&residuals)
                .filter_map(|(object, residuals)| {
                    Some(object.fitting()?.weight * residuals.as_ref()?.squares)
                });
        report.sum_of_squares = Some(weighted.sum::<f64>() * part.frame.scale.powi(2) + 0.0);
        report.converged = Some(unconverged.is_empty());
        report.objects = inspect::describe_objects(&part, &residuals, &self.sources);
        self.conclude(report, diagnostics, Some(part))
    }

    /// With free fits at hand, a conflict also says which of its constraints the scan supports least.
    fn findings(&self, model: &Model, analysis: &Analysis, part: Option<&Part>) -> Vec<Diagnostic> {
        let describe = |(at, verdict): (usize, &analysis::Verdict)| {
            let finding = analysis::describe(model, &self.sources, at, verdict)
                .filter(|_| model.constraints[at].wording.is_none())?;
            match (verdict, part) {
                (analysis::Verdict::Undecided(_), Some(_)) => None,
                (analysis::Verdict::Rejected(causes), Some(part)) => {
                    let advice =
                        inspect::culprit(part, &[&causes[..], &[at]].concat(), &self.sources)
                            .filter(|_| finding.is_error());
                    Some(
                        constrain::as_seen_in_the_scan(finding, self.analysis().verdicts.get(at))
                            .maybe_help(advice),
                    )
                }
                _ => Some(finding),
            }
        };
        self.errors
            .iter()
            .cloned()
            .chain(analysis.verdicts.iter().enumerate().filter_map(describe))
            .collect()
    }

    fn listing(&self, model: &Model, analysis: &Analysis) -> Report {
        let constraints = inspect::list_constraints(model, &analysis.verdicts, &self.sources);
        Report {
            format: FORMAT,
            title: model.title.clone(),
            units: model.unit.name().into(),
            dof: analysis.dof,
            constraints,
            ..Report::default()
        }
    }

    fn conclude(
        &self,
        mut report: Report,
        mut diagnostics: Vec<Diagnostic>,
        part: Option<Part>,
    ) -> Outcome {
        let on_trial = part
            .as_ref()
            .and_then(|part| part.model.constraints.last())
            .is_some_and(|last| last.wording.is_some());
        let by_rank = if on_trial {
            report.constraints.clone()
        } else {
            Vec::new()
        };
        let file_order = |file: &str| {
            (0..self.sources.paths().len()).position(|id| self.sources.name(id) == file)
        };
        report.constraints.sort_by_cached_key(|constraint| {
            (file_order(&constraint.place.file), constraint.place.line)
        });
        diagnostics.sort_by_key(|diagnostic| diagnostic.span);
        // The turns of a loop share their place, and often their message.
        diagnostics.dedup_by(|next, kept| (next.span, &next.message) == (kept.span, &kept.message));
        report.diagnostics = diagnostics
            .iter()
            .map(|diagnostic| Message::of(diagnostic, &self.sources))
            .collect();
        Outcome {
            report,
            diagnostics,
            sources: self.sources.clone(),
            part,
            by_rank,
        }
    }
}
