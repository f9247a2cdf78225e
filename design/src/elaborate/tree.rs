//! Verilator's syntax tree, as it writes it in JSON.

use std::path::Path;

use serde::Deserialize;
use serde_json::Value;
use skipref_toolchain::{Error, Result};

/// The root of a tree, which owns it.
pub(super) struct Tree {
    root: Value,
    /// Holds the names of the files.
    meta: Value,
}

/// A node. A key that is missing reads as empty.
#[derive(Clone, Copy)]
pub(super) struct Node<'a>(&'a Value);

impl Tree {
    /// Reads `tree.json` and `meta.json` in `folder`.
    pub fn read(folder: &Path) -> Result<Self> {
        Ok(Self {
            root: Self::parse(&folder.join("tree.json"))?,
            meta: Self::parse(&folder.join("meta.json"))?,
        })
    }

    fn parse(path: &Path) -> Result<Value> {
        let bytes = without_octal(&std::fs::read(path).map_err(Error::io("read", path))?);
        let parse = || {
            let text = String::from_utf8_lossy(&bytes);
            let mut parser = serde_json::Deserializer::from_str(&text);
            parser.disable_recursion_limit();
            Value::deserialize(&mut parser)
        };
        // A long `else if` chain nests deeper than a thread's usual stack allows.
        let parsed = std::thread::scope(|scope| {
            let parser =
                std::thread::Builder::new().stack_size(512 << 20).spawn_scoped(scope, parse);
            parser.ok()?.join().ok()?.ok()
        });
        parsed.ok_or_else(|| Error::Tool("Verilator's syntax tree is unreadable".to_owned()))
    }

    pub fn root(&self) -> Node<'_> {
        Node(&self.root)
    }

    /// Where `node` is in the user's files, as `file:line`.
    pub fn place(&self, node: Node) -> String {
        let file = node.text("loc").split(',').next().unwrap_or_default();
        let file = Node(&self.meta["files"][file]).text("filename");
        format!("{file}:{}", node.line().unwrap_or_default())
    }
}

/// Verilator writes some bytes as `\303`, which is not JSON.
fn without_octal(mut text: &[u8]) -> Vec<u8> {
    let mut plain = Vec::with_capacity(text.len());
    loop {
        let taken = match *text {
            [] => return plain,
            [b'\\', high @ b'0'..=b'3', middle @ b'0'..=b'7', low @ b'0'..=b'7', ..] => {
                let byte = (high - b'0') << 6 | (middle - b'0') << 3 | (low - b'0');
                plain.push(if byte.is_ascii() { b'?' } else { byte });
                4
            }
            [b'\\', escaped, ..] => {
                plain.extend([b'\\', escaped]);
                2
            }
            [byte, ..] => {
                plain.push(byte);
                1
            }
        };
        text = &text[taken..];
    }
}

impl<'a> Node<'a> {
    pub fn text(self, key: &str) -> &'a str {
        self.0[key].as_str().unwrap_or_default()
    }

    pub fn flag(self, key: &str) -> bool {
        self.0[key].as_bool().unwrap_or_default()
    }

    pub fn line(self) -> Option<usize> {
        self.text("loc").split([',', ':']).nth(1)?.parse().ok()
    }

    pub fn is(self, kind: &str) -> bool {
        self.text("type") == kind
    }

    pub fn list(self, key: &str) -> impl Iterator<Item = Node<'a>> + use<'a> {
        self.0[key].as_array().into_iter().flatten().map(Node)
    }

    /// This node and all below it, in the order of the source.
    pub fn descendants(self) -> impl Iterator<Item = Node<'a>> {
        let mut stack = vec![self.0];
        std::iter::from_fn(move || {
            let node = stack.pop()?;
            let lists = node.as_object().into_iter().flat_map(|fields| fields.values().rev());
            stack.extend(lists.filter_map(Value::as_array).flat_map(|list| list.iter().rev()));
            Some(Node(node))
        })
    }

    /// The `posedge` and `negedge` items of an `always` block.
    pub fn edges(self) -> Vec<Node<'a>> {
        let items = self.list("sentreep").filter(|_| self.is("ALWAYS")).flat_map(Node::descendants);
        items.filter(|item| matches!(item.text("edgeType"), "POS" | "NEG" | "BOTH")).collect()
    }

    /// The references below this node that assign a variable.
    pub fn written(self) -> impl Iterator<Item = Node<'a>> {
        self.descendants().filter(|node| matches!(node.text("access"), "WR" | "RW"))
    }
}
