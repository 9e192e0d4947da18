//! Text files: their one decoder, and how an error quotes them and names their lines.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};

/// Text with `\n` line ends, from UTF-8, UTF-16 or a legacy code page.
///
/// Numbers and keywords are ASCII in every code page, so taking Windows-1252 for one can garble
/// a title but cannot change a result.
pub(crate) fn decode(bytes: &[u8]) -> Result<String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(bytes), 0));
    let (text, _) = encoding.decode_without_bom_handling(&bytes[mark..]);
    if text.contains('\0') {
        return Err(Error::input("this is not a text file in UTF-8, UTF-16 or a code page; save it as plain text"));
    }
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
    // DOS editors end a file with Ctrl-Z, and text pasted from a paper has typographic signs.
    let tidy = |c| match c {
        '\r' => Some('\n'),
        '\u{a0}' | '\u{202f}' | '\u{2009}' => Some(' '),
        '\u{2212}' => Some('-'),
        '\u{feff}' | '\u{200b}' | '\u{1a}' => None,
        c => Some(c),
    };
    Ok(text.chars().filter_map(tidy).collect())
}

/// The encoding of a file without a byte-order mark.
fn unmarked(bytes: &[u8]) -> &'static Encoding {
    let head = &bytes[..bytes.len().min(4096)];
    let zeros = |parity: usize| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    if 4 * zeros(1) > head.len() {
        UTF_16LE
    } else if 4 * zeros(0) > head.len() {
        UTF_16BE
    } else if str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

/// A user's words as one short line that cannot steer a terminal.
pub(crate) fn plain(text: &str) -> String {
    let steers = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.trim().chars().take(200).map(|c| if steers(c) { ' ' } else { c }).collect()
}

/// An error at a line of the text that is being parsed.
pub(crate) fn fault(line: usize, message: impl Into<String>) -> Error {
    Error::input(message).on_line(Some(line))
}
