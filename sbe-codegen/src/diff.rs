//! What changed on the wire between two schemas.

use std::fmt::{self, Display};

use crate::schema::{
    About, Block, Choices, Composite, Constant, Data, Field, Group, Number, Prefix, Primitive,
    Schema, Slot, Type,
};

/// One difference between two schemas.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Change {
    /// The message, member or type, as a dotted path.
    pub place: String,
    /// What happened to it.
    pub what: String,
    /// Whether codecs of the old schema can now misread the new one's messages, or be misread.
    pub breaking: bool,
}

impl Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = if self.breaking { "breaking" } else { "compatible" };
        write!(f, "{verdict:10}  {}: {}", self.place, self.what)
    }
}

pub fn diff(old: &Schema, new: &Schema) -> Vec<Change> {
    let mut diff = Diff { old_version: old.version, changes: Vec::new() };
    diff.compare("schema", "id", old.id, new.id, true);
    diff.compare("schema", "version", old.version, new.version, new.version < old.version);
    diff.compare("schema", "byte order", old.byte_order, new.byte_order, true);
    diff.header(&old.header.composite, &new.header.composite);

    for was in &old.messages {
        match new.message(was.id) {
            Some(is) => diff.block(&was.block, &is.block),
            None => diff.breaking(&was.block.path, format!("template {} removed", was.id)),
        }
    }
    for is in new.messages.iter().filter(|is| old.message(is.id).is_none()) {
        diff.compatible(&is.block.path, format!("template {} added", is.id));
    }
    diff.changes
}

struct Diff {
    old_version: u16,
    changes: Vec<Change>,
}

impl Diff {
    fn note(&mut self, place: &str, what: impl Display, breaking: bool) {
        let change = Change { place: place.into(), what: what.to_string(), breaking };
        // An enum is met once for each field that has it.
        if !self.changes.contains(&change) {
            self.changes.push(change);
        }
    }

    fn breaking(&mut self, place: &str, what: impl Display) {
        self.note(place, what, true);
    }

    fn compatible(&mut self, place: &str, what: impl Display) {
        self.note(place, what, false);
    }

    fn compare<T>(&mut self, place: &str, what: &str, was: T, is: T, breaking: bool)
    where
        T: PartialEq + Display,
    {
        if was != is {
            self.note(place, format!("{what} changed from {was} to {is}"), breaking);
        }
    }

    /// Unlike a block, a header cannot grow, and its members are known by their names.
    fn header(&mut self, old: &Composite, new: &Composite) {
        self.compare("header", "length", old.size, new.size, true);
        for was in &old.members {
            let place = format!("header.{}", was.about.name);
            match new.member(&was.about.name) {
                Some(is) => self.field(&place, was, is),
                None => self.breaking(&place, "removed"),
            }
        }
    }

    fn block(&mut self, old: &Block, new: &Block) {
        let place = |about: &About| format!("{}.{}", new.path, about.name);
        self.compare(&new.path, "name", &old.about.name, &new.about.name, false);
        self.compare(&new.path, "block length", old.length, new.length, false);

        let mut added: Vec<_> = new.fields.iter().collect();
        let mut missing: Vec<_> = old.fields.iter().collect();
        // Neither names nor tags are on the wire, so a field may change both and stay itself.
        let likenesses: [fn(&Field, &Field) -> bool; 3] = [
            |was, is| was.about.name == is.about.name,
            |was, is| was.id == is.id,
            |was, is| was.size() > 0 && (was.offset, was.size()) == (is.offset, is.size()),
        ];
        for (round, is_alike) in likenesses.into_iter().enumerate() {
            missing.retain(|was| {
                let index = added.iter().position(|is| is_alike(was, is));
                let Some(is) = index.map(|index| added.remove(index)) else { return true };
                let place = place(&is.about);
                // With a new name and a new tag, it may as well mean something else.
                self.compare(&place, "name", &was.about.name, &is.about.name, round == 2);
                self.compare(&place, "tag", was.id.unwrap_or(0), is.id.unwrap_or(0), false);
                self.field(&place, was, is);
                false
            });
        }
        for was in missing {
            self.note(&place(&was.about), "removed", !was.is_constant());
        }
        for is in added {
            self.addition(&place(&is.about), is);
        }
        self.tail(old, new);
    }

    fn addition(&mut self, place: &str, field: &Field) {
        let offset = field.offset;
        if field.is_constant() {
            self.compatible(place, "constant added");
        } else if field.about.since > self.old_version {
            self.compatible(place, format!("added at offset {offset}"));
        } else {
            self.breaking(place, format!("added at offset {offset} {}", self.unversioned()));
        }
    }

    fn unversioned(&self) -> String {
        let version = self.old_version;
        format!("without a sinceVersion above {version}, so old messages are taken to have it")
    }

    fn field(&mut self, place: &str, old: &Field, new: &Field) {
        if old.size() > 0 && new.size() > 0 {
            self.compare(place, "offset", old.offset, new.offset, true);
        }
        // Members are paired by where they lie within the field, and constants by name.
        let leaves = |field: &Field| {
            let about = About { name: place.into(), ..field.about.clone() };
            Field { about, offset: 0, ..field.clone() }.leaves()
        };
        let (mut added, is_plain) = (leaves(new), !matches!(old.ty, Type::Composite(_)));
        for was in leaves(old) {
            let is_alike = |is: &Field| match (was.is_constant(), is.is_constant()) {
                (false, false) => was.offset == is.offset,
                _ => was.about.name == is.about.name,
            };
            match added.iter().position(is_alike) {
                Some(index) => self.leaf(&was, &added.remove(index)),
                None if is_plain => self.breaking(place, "became a composite"),
                None => self.breaking(&was.about.name, "removed"),
            }
        }
        for is in added {
            self.addition(&is.about.name, &Field { offset: new.offset + is.offset, ..is.clone() });
        }
    }

    fn leaf(&mut self, old: &Field, new: &Field) {
        let place = &new.about.name;
        if encoding(old) != encoding(new) {
            return self.compare(place, "type", encoding(old), encoding(new), true);
        }
        self.compare(place, "null", null(old), null(new), true);
        if new.about.since > self.old_version.max(old.about.since) && !new.is_constant() {
            self.compare(place, "sinceVersion", old.about.since, new.about.since, true);
        }
        if let (Type::Enum(old), Type::Enum(new)) | (Type::Set(old), Type::Set(new)) =
            (&old.ty, &new.ty)
        {
            self.choices(old, new);
        }
    }

    fn choices(&mut self, old: &Choices, new: &Choices) {
        let place = |about: &About| format!("{}.{}", new.path, about.name);
        let show = |code: i128| Constant::Scalar(new.primitive, Number::Int(code)).to_string();
        let find = |among: &Choices, name: &str, code: i128| {
            let by_name = among.values.iter().find(|(about, _)| about.name == name);
            by_name.or_else(|| among.values.iter().find(|(_, other)| *other == code)).cloned()
        };
        for (was, code) in &old.values {
            match find(new, &was.name, *code) {
                Some((is, new_code)) => {
                    self.compare(&place(&is), "name", &was.name, &is.name, false);
                    self.compare(&place(&is), "value", show(*code), show(new_code), true);
                }
                None => self.breaking(&place(was), "removed"),
            }
        }
        let added = new.values.iter().filter(|(is, code)| find(old, &is.name, *code).is_none());
        for (is, code) in added {
            self.compatible(&place(is), format!("added as {}", show(*code)));
        }
    }

    /// Groups and data are found by walking over those before them, so only their order counts.
    fn tail(&mut self, old: &Block, new: &Block) {
        let (was, is) = (Tail::of(old), Tail::of(new));
        let place = |member: &Tail| format!("{}.{}", new.path, member.about().name);
        for (index, was) in was.iter().enumerate() {
            match is.iter().position(|is| was.is_like(is)) {
                Some(found) => {
                    self.compare(&place(was), "position", index + 1, found + 1, true);
                    self.tail_member(&place(&is[found]), was, &is[found]);
                }
                None => self.breaking(&place(was), "removed"),
            }
        }
        let is_new = |is: &Tail| !was.iter().any(|was| was.is_like(is));
        for (index, is) in is.iter().enumerate().filter(|(_, is)| is_new(is)) {
            let place = &place(is);
            if index < was.len() {
                self.breaking(place, "added in front of groups or data that old decoders know");
            } else if new.path.contains('.') {
                self.breaking(place, "added inside a group, where old decoders cannot skip it");
            } else if is.about().since <= self.old_version {
                self.breaking(place, format!("added {}", self.unversioned()));
            } else {
                self.compatible(place, "added at the end, where framing lets old decoders skip it");
            }
        }
    }

    fn tail_member(&mut self, place: &str, old: &Tail, new: &Tail) {
        self.compare(place, "prefix", old.prefix(), new.prefix(), true);
        let (was, is) = (old.about(), new.about());
        if is.since > self.old_version.max(was.since) {
            self.compare(place, "sinceVersion", was.since, is.since, true);
        }
        match (old, new) {
            (Tail::Group(old), Tail::Group(new)) => self.block(&old.block, &new.block),
            _ => self.compare(place, "name", &was.name, &is.name, false),
        }
    }
}

/// What a member that is not a composite is on the wire.
fn encoding(leaf: &Field) -> String {
    match &leaf.ty {
        Type::Scalar(of) => of.to_string(),
        Type::Array(of, length) => format!("{of}[{length}]"),
        Type::Enum(choices) => choices.primitive.to_string(),
        Type::Set(choices) => format!("a set in a {}", choices.primitive),
        Type::Constant(value) => format!("the constant {value}"),
        Type::Composite(_) => unreachable!("a leaf is not a composite"),
    }
}

/// Text can be empty whether or not it is optional.
fn null(leaf: &Field) -> String {
    let has_null = leaf.optional || matches!(leaf.ty, Type::Array(Primitive::Char, _));
    if has_null { leaf.null.to_string() } else { "none".into() }
}

/// Something that follows a block.
enum Tail<'a> {
    Group(&'a Group),
    Data(&'a Data),
}

impl<'a> Tail<'a> {
    fn of(block: &'a Block) -> Vec<Self> {
        block.groups.iter().map(Self::Group).chain(block.data.iter().map(Self::Data)).collect()
    }

    fn about(&self) -> &'a About {
        match self {
            Self::Group(group) => &group.block.about,
            Self::Data(data) => &data.about,
        }
    }

    fn is_like(&self, other: &Self) -> bool {
        let has_same_tag = match (self, other) {
            (Self::Group(a), Self::Group(b)) => a.id == b.id,
            (Self::Data(a), Self::Data(b)) => a.id == b.id,
            _ => return false,
        };
        has_same_tag || self.about().name == other.about().name
    }

    fn prefix(&self) -> String {
        let slot = |slot: Slot| format!("uint{} at {}", 8 * slot.size, slot.offset);
        match self {
            Self::Group(Group { prefix: Prefix { size, block_length, .. }, count, .. }) => {
                format!("{size} bytes (length {}, count {})", slot(*block_length), slot(*count))
            }
            Self::Data(data) => {
                format!("{} bytes (length {})", data.prefix_size, slot(data.length))
            }
        }
    }
}
