//! What `client.xml` declares.

use roxmltree::{Document, Node};

const XML: &str = include_str!("../../../api/schemas/client.xml");

/// A message's template id and block length, and its fields' offsets, names and sizes.
pub struct Message {
    pub name: String,
    pub id: String,
    pub length: usize,
    pub fields: Vec<(usize, String, usize)>,
}

fn name(node: Node) -> String {
    node.attribute("name").unwrap().to_owned()
}

/// Every value of every enumeration: the enumeration's name, the value's, and its code.
pub fn values() -> Vec<(String, String, String)> {
    let document = Document::parse(XML).unwrap();
    let values = document.descendants().filter(|node| node.has_tag_name("validValue"));
    values.map(|it| (name(it.parent().unwrap()), name(it), it.text().unwrap().into())).collect()
}

pub fn messages() -> Vec<Message> {
    let document = Document::parse(XML).unwrap();
    let message = |node: Node| {
        let (mut length, mut fields) = (0, Vec::new());
        for field in node.children().filter(|child| child.has_tag_name("field")) {
            let size = size(&document, field.attribute("type").unwrap());
            fields.push((length, name(field), size));
            length += size;
        }
        Message { name: name(node), id: node.attribute("id").unwrap().into(), length, fields }
    };
    document.descendants().filter(|it| it.tag_name().name() == "message").map(message).collect()
}

fn size(document: &Document, of: &str) -> usize {
    let Some(declared) = document.descendants().find(|it| it.attribute("name") == Some(of)) else {
        let bits = of.trim_start_matches(char::is_alphabetic).parse::<usize>();
        return bits.map_or(1, |bits| bits / 8);
    };
    let unit = declared.attribute("primitiveType").or(declared.attribute("encodingType")).unwrap();
    size(document, unit) * declared.attribute("length").map_or(1, |length| length.parse().unwrap())
}
