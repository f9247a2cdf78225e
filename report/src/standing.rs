//! The verdict of a run. It is worked out here alone, so that no run with an open gap can pass.

use std::fmt;

use serde::{Deserialize, Serialize};
use skipref_frontend::gap::Gap;

const OUTDATED: &str =
    "it passed, but an earlier release stored this result, and did not look for gaps; run it again";

/// What skipref says of a design.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Something was checked, every obligation held, and no gap is open.
    Pass,
    /// An obligation is broken.
    Fail,
    /// Neither is known.
    Inconclusive,
}

impl Verdict {
    pub fn status(self) -> u8 {
        match self {
            Self::Pass => 0,
            Self::Fail => 1,
            Self::Inconclusive => 3,
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::Inconclusive => "inconclusive",
        })
    }
}

/// What the checkers have found, whatever the gaps are.
#[derive(Clone, Debug)]
pub(crate) enum Found {
    /// All that they looked at holds.
    Shown,
    Broken,
    Open(Option<String>),
}

/// What was found, and what was not looked at.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(into = "Written", from = "Written")]
pub struct Standing {
    pub(crate) found: Found,
    pub(crate) gaps: Vec<Gap>,
}

impl Standing {
    pub(crate) fn open_gaps(&self) -> impl Iterator<Item = &Gap> {
        self.gaps.iter().filter(|gap| !gap.accepted)
    }

    pub(crate) fn verdict(&self) -> Verdict {
        match self.found {
            Found::Shown if self.open_gaps().next().is_none() => Verdict::Pass,
            Found::Broken => Verdict::Fail,
            _ => Verdict::Inconclusive,
        }
    }

    pub(crate) fn reason(&self) -> Option<String> {
        let names = Vec::from_iter(self.open_gaps().map(|gap| gap.name.as_str()));
        match (&self.found, &names[..]) {
            (Found::Open(reason), _) => reason.clone(),
            (Found::Broken, _) | (_, []) => None,
            (_, [name]) => Some(format!("no bug was found, but the gap `{name}` could hide one")),
            (_, [name, more @ ..]) => Some(format!(
                "no bug was found, but the gap `{name}` and {} more could hide one",
                more.len()
            )),
        }
    }
}

/// The keys of `--json`.
#[derive(Serialize, Deserialize)]
struct Written {
    verdict: Verdict,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    /// Whether it would pass if its gaps were accepted.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    only_gaps: bool,
    gaps: Option<Vec<Gap>>,
}

impl From<Standing> for Written {
    fn from(standing: Standing) -> Self {
        let (verdict, reason) = (standing.verdict(), standing.reason());
        let only_gaps = matches!(standing.found, Found::Shown) && verdict != Verdict::Pass;
        Self { verdict, reason, only_gaps, gaps: Some(standing.gaps) }
    }
}

impl From<Written> for Standing {
    fn from(Written { verdict, reason, only_gaps, gaps }: Written) -> Self {
        let found = match verdict {
            Verdict::Pass if gaps.is_none() => Found::Open(Some(OUTDATED.to_owned())),
            Verdict::Pass => Found::Shown,
            Verdict::Inconclusive if only_gaps => Found::Shown,
            Verdict::Inconclusive => Found::Open(reason),
            Verdict::Fail => Found::Broken,
        };
        Self { found, gaps: gaps.unwrap_or_default() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(accepted: bool) -> Standing {
        Standing { found: Found::Shown, gaps: vec![Gap { accepted, ..Gap::new("idle", "why") }] }
    }

    fn read(json: &str) -> Standing {
        serde_json::from_str(json).unwrap()
    }

    #[test]
    fn only_an_open_gap_keeps_a_run_from_passing() {
        assert_eq!(shown(true).verdict(), Verdict::Pass);
        assert_eq!(shown(false).verdict(), Verdict::Inconclusive);
        assert_eq!(Standing { found: Found::Broken, ..shown(false) }.verdict(), Verdict::Fail);
    }

    #[test]
    fn a_stored_result_cannot_pass_with_an_open_gap_or_with_no_word_of_gaps() {
        let open = r#"[{"name": "idle", "text": "why", "accepted": false}]"#;
        for (rest, verdict) in [
            (r#", "gaps": []"#.to_owned(), Verdict::Pass),
            (format!(r#", "gaps": {open}"#), Verdict::Inconclusive),
            (String::new(), Verdict::Inconclusive),
        ] {
            assert_eq!(read(&format!(r#"{{"verdict": "pass"{rest}}}"#)).verdict(), verdict);
        }
    }

    #[test]
    fn what_was_shown_survives_storing() {
        let again = read(&serde_json::to_string(&shown(false)).unwrap());
        assert!(matches!(again.found, Found::Shown));
        assert_eq!(again.reason(), shown(false).reason());
    }
}
