//! Tells, without a look-up, that an identifier has never been seen.

/// The highest name so far in each scope, such as a session. Most peers count their identifiers
/// upwards, so a new one is higher still, and the index's cache miss is spared.
#[derive(Default)]
pub(crate) struct HighestNames(Vec<Rank>);

/// A name's length, and its first and last eight bytes: a date, say, and a counter. Names that
/// differ may share a rank, but one name has only one.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Rank(usize, u64, u64);

impl HighestNames {
    /// True only if `name` was never given to [`HighestNames::note`] in this scope.
    #[inline(always)]
    pub(crate) fn is_new(&self, scope: u32, name: &[u8]) -> bool {
        self.0.get(scope as usize).is_none_or(|&highest| Rank::of(name) > highest)
    }

    #[inline(always)]
    pub(crate) fn note(&mut self, scope: u32, name: &[u8]) {
        if self.0.len() <= scope as usize {
            self.add_scope(scope);
        }
        let highest = &mut self.0[scope as usize];
        *highest = Rank::of(name).max(*highest);
    }

    #[cold]
    fn add_scope(&mut self, scope: u32) {
        self.0.resize(scope as usize + 1, Rank::default());
    }
}

impl Rank {
    #[inline(always)]
    fn of(name: &[u8]) -> Self {
        fn ends<const N: usize>(name: &[u8]) -> Option<([u8; N], [u8; N])> {
            Some((*name.first_chunk()?, *name.last_chunk()?))
        }
        if let Some((first, last)) = ends(name) {
            Self(name.len(), u64::from_be_bytes(first), u64::from_be_bytes(last))
        } else if let Some((first, last)) = ends(name) {
            Self(name.len(), u32::from_be_bytes(first).into(), u32::from_be_bytes(last).into())
        } else {
            Self(name.len(), name.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte)), 0)
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use proptest::prelude::*;

    use super::*;

    #[test]
    fn counted_names_are_all_known_to_be_new() {
        let mut names = HighestNames::default();
        for number in 0..20_000 {
            let dated = format!("2026121{}-DESK-{:06}", number / 5000, number % 5000);
            for (scope, name) in [(0, number.to_string()), (3, dated)] {
                assert!(names.is_new(scope, name.as_bytes()), "{name}");
                names.note(scope, name.as_bytes());
            }
        }
    }

    proptest! {
        #[test]
        fn a_name_that_was_noted_is_never_new(
            given in prop::collection::vec((0..3_u32, "(a{8}|b{8})?[ab]{0,5}(a{8})?"), 200),
        ) {
            let (mut names, mut seen) = (HighestNames::default(), HashSet::new());
            for (scope, name) in given {
                let is_new = names.is_new(scope, name.as_bytes());
                names.note(scope, name.as_bytes());
                prop_assert!(seen.insert((scope, name)) || !is_new);
            }
        }
    }
}
