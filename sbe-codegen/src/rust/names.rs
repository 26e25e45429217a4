//! Rust names for what a schema names.

use std::collections::{HashMap, HashSet};

use crate::schema::{Block, Choices, Composite, Constant, Field, Schema, Type};

const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum \
    extern false final fn for gen if impl in let loop macro match mod move mut override priv pub \
    ref return static struct trait true try type typeof unsafe unsized use virtual where while yield";

/// Types that generated code defines or relies on.
const TYPES: &str = "BIG_ENDIAN DecodeError EncodeError Err FnMut Group HEADER Into IntoIterator \
    Message MessageHeader None Ok Option Result STEP Self Some T";

/// Methods that every decoder or encoder has, and keywords that cannot be raw identifiers.
const METHODS: &str = "clone crate decode encoded_len finish new self super";

/// The Rust name of everything in a schema. A name that is taken gets a number: `Message2`.
pub struct Names {
    blocks: HashMap<String, String>,
    types: HashMap<String, String>,
    /// The enums, sets and composites that are generated, each once.
    pub(super) generated: Vec<Type>,
}

impl Names {
    /// Names messages first, then types, then groups.
    pub fn new(schema: &Schema) -> Self {
        let mut scope = Scope::without(TYPES, "");
        let mut names =
            Self { blocks: HashMap::new(), types: HashMap::new(), generated: Vec::new() };
        let roots = || schema.messages.iter().map(|message| &message.block);
        let blocks: Vec<_> = roots().flat_map(Block::with_descendants).collect();
        for block in roots() {
            names.blocks.insert(block.path.clone(), scope.claim(camel(&block.path), &["Encoder"]));
        }

        let header = &schema.header.composite;
        names.types.insert(header.path.clone(), "MessageHeader".into());
        names.generated.push(Type::Composite(header.clone()));
        let declared = schema.types.iter().filter(|ty| !matches!(ty.ty, Type::Composite(_)));
        for field in declared.chain(&header.members).chain(blocks.iter().flat_map(|b| &b.fields)) {
            names.add_type(field, &mut scope);
        }

        for block in blocks {
            let entry = names.blocks.entry(block.path.clone());
            entry.or_insert_with(|| scope.claim(camel(&block.path), &["Encoder"]));
        }
        names
    }

    fn add_type(&mut self, field: &Field, scope: &mut Scope) {
        let ty = match field.flattened().ty {
            Type::Constant(Constant::Variant(choices, _)) => Type::Enum(choices),
            other => other,
        };
        let (path, name, members) = match &ty {
            Type::Enum(choices) | Type::Set(choices) => {
                (&choices.path, &choices.about.name, &[][..])
            }
            Type::Composite(it) => (&it.path, &it.about.name, &it.members[..]),
            _ => return,
        };
        if !self.types.contains_key(path) {
            self.types.insert(path.clone(), scope.claim(camel(name), &[]));
            self.generated.push(ty.clone());
            members.iter().for_each(|member| self.add_type(member, scope));
        }
    }

    /// The decoder of a message or of a group's entries. Its encoder adds `Encoder`.
    pub fn block(&self, block: &Block) -> &str {
        &self.blocks[&block.path]
    }

    /// The newtype of an enum or a set.
    pub fn choices(&self, choices: &Choices) -> &str {
        &self.types[&choices.path]
    }

    /// The struct of a composite that some message uses and that is not flattened.
    pub fn composite(&self, composite: &Composite) -> &str {
        &self.types[&composite.path]
    }

    /// The methods for a block's fields, then for its groups, then for its data.
    pub fn methods(block: &Block) -> Vec<String> {
        let mut scope = Scope::without(METHODS, "_");
        let fields = block.fields.iter().map(|field| match field.flattened().ty {
            Type::Array(..) => (&field.about, &["_raw"][..]),
            _ => (&field.about, &[][..]),
        });
        let groups = block.groups.iter().map(|g| (&g.block.about, &["_empty", "_and_rest"][..]));
        let data = block.data.iter().map(|data| (&data.about, &["_and_rest"][..]));
        let members = fields.chain(groups).chain(data);
        members.map(|(about, suffixes)| raw(scope.claim(snake(&about.name), suffixes))).collect()
    }

    /// The struct fields for a composite's members, or the associated constants for constant ones.
    pub fn members(composite: &Composite) -> Vec<String> {
        let mut scope = Scope::without("crate self super LEN", "_");
        let name = |member: &Field| match snake(&member.about.name) {
            name if member.is_constant() => name.to_uppercase(),
            name => name,
        };
        composite.members.iter().map(|member| raw(scope.claim(name(member), &[]))).collect()
    }

    /// The constants for an enum's values or a set's bits.
    pub fn values(choices: &Choices) -> Vec<String> {
        let mut scope = Scope::without("", "_");
        let names = choices.values.iter().map(|(about, _)| snake(&about.name).to_uppercase());
        names.map(|name| scope.claim(name, &[])).collect()
    }
}

/// A method's name with a suffix, which makes it no longer a keyword.
pub fn suffixed(method: &str, suffix: &str) -> String {
    format!("{}{suffix}", method.trim_start_matches("r#"))
}

struct Scope {
    taken: HashSet<String>,
    separator: &'static str,
}

impl Scope {
    fn without(reserved: &str, separator: &'static str) -> Self {
        Self { taken: reserved.split_whitespace().map(String::from).collect(), separator }
    }

    /// Takes a name like `wanted` that is free both alone and with each suffix.
    fn claim(&mut self, wanted: String, suffixes: &[&str]) -> String {
        let family = |name: &str| -> Vec<String> {
            suffixes.iter().chain(&[""]).map(|suffix| format!("{name}{suffix}")).collect()
        };
        let (mut name, mut number) = (wanted.clone(), 1);
        while family(&name).iter().any(|member| self.taken.contains(member)) {
            number += 1;
            name = format!("{wanted}{}{number}", self.separator);
        }
        self.taken.extend(family(&name));
        name
    }
}

fn raw(name: String) -> String {
    if KEYWORDS.split(' ').any(|keyword| keyword == name) { format!("r#{name}") } else { name }
}

fn parts(name: &str) -> impl Iterator<Item = &str> {
    name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|part| !part.is_empty())
}

/// Keeps the schema's capitals, so that `PRICE9` and `BooleanNULL` can be searched for.
fn camel(name: &str) -> String {
    let name: String = parts(name).map(|part| part[..1].to_uppercase() + &part[1..]).collect();
    if name.starts_with(char::is_alphabetic) { name } else { format!("N{name}") }
}

fn snake(name: &str) -> String {
    let mut snake = String::new();
    for part in parts(name).map(str::as_bytes) {
        for (index, letter) in part.iter().enumerate() {
            if !snake.is_empty() && starts_word(part, index) {
                snake.push('_');
            }
            snake.push(letter.to_ascii_lowercase().into());
        }
    }
    if snake.starts_with(char::is_alphabetic) { snake } else { format!("n{snake}") }
}

/// A capital starts a word after a small letter or a digit, and also where an acronym ends, as in
/// `HMACSignature`. The `s` of `PartyIDs` is only a plural.
fn starts_word(part: &[u8], index: usize) -> bool {
    let Some(before) = part[..index].last() else { return true };
    let mut small = part[index + 1..].iter().take_while(|letter| letter.is_ascii_lowercase());
    let ends_acronym = !matches!((small.next(), small.next()), (None | Some(b's'), None));
    part[index].is_ascii_uppercase() && (!before.is_ascii_uppercase() || ends_acronym)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn acronyms_stay_whole_in_snake_case() {
        for (name, expected) in [
            ("ClOrdID", "cl_ord_id"),
            ("UUID", "uuid"),
            ("HMACSignature", "hmac_signature"),
            ("NoPartyIDs", "no_party_ids"),
            ("MDEntryPx", "md_entry_px"),
            ("Leg2Qty", "leg2_qty"),
            ("GOOD__TILL-cancel", "good_till_cancel"),
            ("3Month", "n3_month"),
        ] {
            assert_eq!(snake(name), expected);
        }
    }
}
