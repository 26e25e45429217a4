//! What a FIX client's order may say of an instrument beside its Symbol.

use std::str::FromStr;

use postern_fix_acceptor::IDENTIFYING_TAGS;

/// An instrument's `fix_tags`, written as `167=OPT | 201=1`.
#[derive(Clone, Default)]
pub struct FixTags(pub Vec<(u32, String)>);

impl FromStr for FixTags {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let field = |field: &str| {
            let parts = field.split_once('=').map(|(tag, value)| (tag.trim(), value.trim()));
            let parts = parts.filter(|(_, value)| !value.is_empty() && !value.contains('='));
            let (tag, value) = parts.ok_or_else(|| {
                format!("{field:?} is not a tag and its value: write them as 167=OPT | 201=1")
            })?;
            let known = IDENTIFYING_TAGS.iter().find(|it| Ok(it.0) == tag.parse());
            let tags = || IDENTIFYING_TAGS.map(|it| it.0.to_string()).join(", ");
            let known = known.ok_or_else(|| format!("tag {tag:?} is not one of {}", tags()))?;
            Ok((known.0, value.to_owned()))
        };
        let fields = text.split('|').map(str::trim).filter(|field| !field.is_empty());
        fields.map(field).collect::<Result<_, String>>().map(Self)
    }
}
