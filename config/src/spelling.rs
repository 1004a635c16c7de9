//! Helps with names that were mistyped.

/// Letters and digits in lower case, so that `Static Price` and `static_price` are one name.
pub(crate) fn fold(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The candidate that looks most like `name`.
pub(crate) fn nearest<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let name = fold(&shorten(name));
    let similarity = |candidate: &str| {
        let candidate = fold(candidate);
        strsim::jaro_winkler(&name, &candidate)
            + strsim::normalized_damerau_levenshtein(&name, &candidate)
    };
    candidates.into_iter().max_by(|a, b| similarity(a).total_cmp(&similarity(b)))
}

/// The user's text in quotes, escaped and cut to a length that suits a message.
pub(crate) fn quote(text: &str) -> String {
    format!("{:?}", shorten(text))
}

fn shorten(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// Looks `text` up among `choices`, whatever its case and punctuation.
pub(crate) fn choose<T: Copy>(text: &str, choices: &[(&str, T)]) -> Result<T, String> {
    let folded = fold(text);
    let exact = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
    let is_word = text.starts_with(char::is_alphabetic);
    let loose = || choices.iter().find(|(name, _)| is_word && fold(name) == folded);
    exact.or_else(loose).map(|&(_, choice)| choice).ok_or_else(|| {
        let names: Vec<String> = choices.iter().map(|(name, _)| quote(name)).collect();
        format!("{} is not one of {}", quote(text), names.join(", "))
    })
}
