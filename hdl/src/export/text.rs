//! Just enough Verilog lexing to find and rename signals.

// With `'` a word character, the `d0` of `8'd0` is not taken for a name.
fn in_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || matches!(character, '_' | '\'' | '$')
}

pub fn is_identifier(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_alphabetic()) && text.chars().all(in_word)
}

/// The names and keywords in `code`, in order.
pub fn identifiers(code: &str) -> impl Iterator<Item = &str> {
    code.split(|character| !in_word(character)).filter(|word| is_identifier(word))
}

/// Replaces each whole word of `code` by what `rename` makes of it.
pub fn rename(code: &str, rename: impl Fn(&str) -> String) -> String {
    code.split_inclusive(|character| !in_word(character))
        .map(|piece| {
            let word = piece.trim_end_matches(|character| !in_word(character));
            rename(word) + &piece[word.len()..]
        })
        .collect()
}

/// `verilog` with a space in place of each comment.
pub fn without_comments(mut verilog: &str) -> String {
    let mut code = String::new();
    while let Some((before, after)) = verilog.split_once('/') {
        code.push_str(before);
        let end = match after.chars().next() {
            Some('/') => "\n",
            Some('*') => "*/",
            _ => {
                code.push('/');
                verilog = after;
                continue;
            }
        };
        code.push(' ');
        verilog = after[1..].split_once(end).map_or("", |(_, rest)| rest);
    }
    code + verilog
}
