//! Ranges of a number: the rows of most tables.

/// The raw values from `low` to `high`, both included. As every number is a scaled integer, an
/// open edge is the closed one next to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Band {
    pub(crate) low: i64,
    pub(crate) high: i64,
}

impl Band {
    pub(crate) const ALL: Self = Self { low: i64::MIN, high: i64::MAX };

    pub(crate) const fn only(value: i64) -> Self {
        Self { low: value, high: value }
    }

    pub(crate) const fn from(low: i64) -> Self {
        Self { low, ..Self::ALL }
    }

    /// Reads `3`, `0 to 180`, `<= 0.003` or `> 0.003, <= 0.03`.
    pub(crate) fn parse(text: &str, number: impl Fn(&str) -> Option<i64>) -> Option<Self> {
        let number = |text: &str| number(text.trim());
        if let Some((low, high)) = text.split_once(" to ") {
            return Self { low: number(low)?, high: number(high)? }.intersect(Self::ALL);
        }
        if let Some(value) = number(text) {
            return Some(Self::only(value));
        }
        text.split(',').try_fold(Self::ALL, |band, edge| {
            let edge = edge.trim();
            let operand = edge.trim_start_matches(['<', '>', '=', '≤', '≥']);
            let value = number(operand)?;
            band.intersect(match &edge[..edge.len() - operand.len()] {
                "<" => Self { high: value.checked_sub(1)?, ..Self::ALL },
                "<=" | "≤" => Self { high: value, ..Self::ALL },
                ">" => Self::from(value.checked_add(1)?),
                ">=" | "≥" => Self::from(value),
                _ => return None,
            })
        })
    }

    pub(crate) const fn contains(self, value: i64) -> bool {
        self.low <= value && value <= self.high
    }

    pub(crate) fn intersect(self, other: Self) -> Option<Self> {
        let (low, high) = (self.low.max(other.low), self.high.min(other.high));
        (low <= high).then_some(Self { low, high })
    }

    /// This band, cut wherever one of `others` starts or ends.
    pub(crate) fn split(self, others: impl IntoIterator<Item = Self>) -> Vec<Self> {
        let edges = others.into_iter().flat_map(|band| [Some(band.low), band.high.checked_add(1)]);
        let mut starts: Vec<_> =
            edges.flatten().filter(|&edge| self.contains(edge)).chain([self.low]).collect();
        starts.sort_unstable();
        starts.dedup();
        let ends = starts.iter().skip(1).map(|start| start - 1).chain([self.high]);
        starts.iter().zip(ends).map(|(&low, high)| Self { low, high }).collect()
    }

    /// The parts of this band that none of `others` covers.
    pub(crate) fn without(self, others: &[Self]) -> Vec<Self> {
        let mut parts = self.split(others.iter().copied());
        parts.retain(|part| !others.iter().any(|other| other.contains(part.low)));
        parts
    }
}
