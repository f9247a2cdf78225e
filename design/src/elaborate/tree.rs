//! Verilator's syntax tree, as it writes it in JSON.

use std::path::Path;

use serde::Deserialize;
use serde_json::Value;
use skipref_toolchain::{Error, Result};

/// The root of a tree, which owns it.
pub(super) struct Tree(Value);

/// A node. A key that is missing reads as empty.
#[derive(Clone, Copy)]
pub(super) struct Node<'a>(&'a Value);

impl Tree {
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(Error::io("read", path))?;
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
        parsed
            .map(Self)
            .ok_or_else(|| Error::Tool("Verilator's syntax tree is unreadable".to_owned()))
    }

    pub fn root(&self) -> Node<'_> {
        Node(&self.0)
    }
}

impl<'a> Node<'a> {
    pub fn text(self, key: &str) -> &'a str {
        self.0[key].as_str().unwrap_or_default()
    }

    pub fn flag(self, key: &str) -> bool {
        self.0[key].as_bool().unwrap_or_default()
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
