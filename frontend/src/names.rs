//! What each name below a module means.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::types::Type;

/// What a name stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Meaning {
    /// A port, a variable or a net.
    Signal {
        /// The name by which tools reach it.
        verilog: String,
        /// Its type.
        ty: Arc<Type>,
    },
    /// A parameter or an enumeration value.
    Constant {
        /// Its value in binary, perhaps with `x` and `z`.
        digits: String,
        /// Its type.
        ty: Arc<Type>,
        /// Whether it is an enumeration value.
        is_item: bool,
    },
    /// A type.
    Type(Arc<Type>),
    /// A function in a package.
    Function {
        /// The name by which tools reach it.
        verilog: String,
        /// The type of its result.
        ty: Arc<Type>,
    },
}

/// By path below the module, or by `package::name`.
#[derive(Clone, Debug, Default)]
pub struct Names(pub BTreeMap<String, Meaning>);

impl Names {
    /// The type of the signal at `path`.
    pub fn signal(&self, path: &str) -> Option<&Arc<Type>> {
        match self.0.get(path)? {
            Meaning::Signal { ty, .. } => Some(ty),
            _ => None,
        }
    }

    /// The first path that starts with `prefix`.
    pub fn first_below(&self, prefix: &str) -> Option<&str> {
        let (path, _) = self.0.range(prefix.to_owned()..).next()?;
        path.starts_with(prefix).then_some(path)
    }

    /// Those of the blocks or instances that are called `path`, in order.
    pub fn indices_of(&self, path: &str) -> Vec<i64> {
        let start = format!("{path}[");
        let rests = self.0.range(start.clone()..).map_while(|(name, _)| name.strip_prefix(&start));
        let indices = rests.filter_map(|rest| rest.split_once(']')?.0.parse().ok());
        std::collections::BTreeSet::from_iter(indices).into_iter().collect()
    }

    /// What packages declare as `name`, and the enumeration values of that name in other scopes.
    pub fn elsewhere(&self, name: &str) -> Vec<(&str, &Meaning)> {
        let is_meant = |(path, meaning): &(&String, &Meaning)| {
            let is_item = matches!(meaning, Meaning::Constant { is_item: true, .. });
            let scope = path.strip_suffix(name).unwrap_or_default();
            scope.ends_with("::") || is_item && scope.ends_with('.')
        };
        self.0.iter().filter(is_meant).map(|(path, meaning)| (path.as_str(), meaning)).collect()
    }

    /// The paths of signals and constants.
    pub fn values(&self) -> impl Iterator<Item = &str> {
        let is_value = |meaning: &Meaning| {
            matches!(meaning, Meaning::Signal { .. } | Meaning::Constant { .. })
        };
        self.0.iter().filter(move |(_, meaning)| is_value(meaning)).map(|(path, _)| path.as_str())
    }
}
