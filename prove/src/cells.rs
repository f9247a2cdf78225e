//! The state in the user's terms: each register, split by its type, and the checker's history.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use skipref_check::{Statement, follower};
use skipref_frontend::StateVariable;
use skipref_frontend::source::Port;
use skipref_frontend::types::{Parts, Range, Type};

use skipref_netlist::{Influence, Kind, System, Term};

/// Starts the names of the specification's state, which is registers if there is no map.
pub(crate) const SPEC: &str = "$spec.";
/// A longer packed array stays one vector.
const MOST_ELEMENTS: usize = 80;

/// A vector with no members or elements but its bits.
pub(crate) struct Cell {
    /// As an invariant would spell it, such as `entries[2].address` or `$held(put)`.
    pub name: String,
    pub term: Term,
    pub width: usize,
    /// Unless no invariant can name it.
    pub ty: Option<Arc<Type>>,
    /// Whether it is about the item that the proof follows, of which a simulator knows nothing.
    pub is_followed: bool,
}

impl Cell {
    /// Whether it is the design's, and not the checker's.
    pub fn is_of_design(&self) -> bool {
        !self.name.starts_with('$') && !self.name.starts_with("skipref_")
    }
}

pub(crate) struct Cells {
    pub all: Vec<Cell>,
    /// For each bit of a register or of a memory's word, the cell and the bit that show it.
    places: FxHashMap<Term, Vec<Option<(usize, usize)>>>,
}

/// The words of a register or of a small array, unless nothing reads them.
pub(crate) fn words_of(system: &System, variable: &StateVariable) -> Vec<Term> {
    let (words, width) = (0..variable.words(), variable.width);
    match (system.memory_of(&variable.name), system.wires.get(&format!("dut.{}", variable.name))) {
        (Some(_), _) if variable.is_large() => Vec::new(),
        (Some(memory), _) => words.map(|at| system.word_at(memory, at)).collect(),
        (_, Some(wire)) => words.map(|at| system.slice(*wire, at * width, width)).collect(),
        (None, None) => Vec::new(),
    }
}

impl Cells {
    pub fn of(system: &System, statement: &Statement, state: &[StateVariable]) -> Self {
        let mut cells = Self { all: Vec::new(), places: FxHashMap::default() };
        for variable in state {
            for (at, word) in words_of(system, variable).into_iter().enumerate() {
                let name = variable.word_name(at);
                let ty = statement.type_of(&name).filter(|ty| ty.width == variable.width);
                cells.split(system, name, word, ty);
            }
        }
        // What carries a cover over the clock edge says nothing new.
        for register in statement.history.iter().filter(|it| !it.name.starts_with("was_cover")) {
            let name = statement.spelling_of(register);
            if let Some(wire) = system.wires.get(&register.name) {
                match name.starts_with(SPEC) {
                    true => cells.split(system, name.clone(), *wire, statement.type_of(&name)),
                    false => cells.add(system, statement.type_of(&name), name, *wire),
                }
            }
        }
        let own = cells.all.len();
        for Port { name, ty, .. } in statement.follower().iter().flat_map(|it| it.state()) {
            cells.split(
                system,
                format!("{SPEC}{name}"),
                system.wire(&follower::register(&name)),
                Some(ty),
            );
        }
        cells.all[own..].iter_mut().for_each(|cell| cell.is_followed = true);
        cells
    }

    fn split(&mut self, system: &System, name: String, term: Term, ty: Option<Arc<Type>>) {
        let parts: Vec<(String, usize, &Arc<Type>)> = match ty.as_ref().map(|ty| &ty.parts) {
            Some(Parts::Members(members)) => members
                .iter()
                .map(|it| (format!("{name}.{}", it.name), it.offset, &it.ty))
                .collect(),
            Some(Parts::Elements(range, element))
                if element.width > 1 && range.size() <= MOST_ELEMENTS =>
            {
                let lows = (0..range.size()).map(|place| place * element.width);
                let places = range.indices().rev().zip(lows);
                places.map(|(index, low)| (format!("{name}[{index}]"), low, element)).collect()
            }
            _ => Vec::new(),
        };
        // The members of a union overlap.
        if parts.iter().map(|(.., ty)| ty.width).sum::<usize>() != system.width(term) {
            return self.add(system, ty, name, term);
        }
        for (name, low, ty) in parts {
            self.split(system, name, system.slice(term, low, ty.width), Some(ty.clone()));
        }
    }

    fn add(&mut self, system: &System, ty: Option<Arc<Type>>, name: String, term: Term) {
        let mut is_stored = false;
        for (bit, origin) in system.storage(term).0.into_iter().enumerate() {
            let Some((leaf, at)) = origin else { continue };
            let places = self.places.entry(leaf).or_insert_with(|| vec![None; system.width(leaf)]);
            places[at as usize].get_or_insert((self.all.len(), bit));
            is_stored = true;
        }
        self.all.extend(is_stored.then(|| Cell {
            name,
            term,
            width: system.width(term),
            ty,
            is_followed: false,
        }));
    }

    /// The cell and the bit that show a bit of a leaf.
    pub fn place(&self, leaf: Term, bit: usize) -> Option<(usize, usize)> {
        self.places.get(&leaf)?[bit]
    }

    pub fn shows(&self, leaf: Term) -> bool {
        self.places.contains_key(&leaf)
    }

    /// The cells that show any of these bits of leaves, in order.
    pub fn among(&self, needs: &Influence) -> Vec<usize> {
        let shown = needs.0.iter().filter_map(|(leaf, bits)| Some((self.places.get(leaf)?, bits)));
        let places = shown.flat_map(|(places, bits)| {
            (0..bits.bits()).filter(|bit| bits.bit(*bit)).filter_map(|bit| places[bit as usize])
        });
        let mut cells: Vec<usize> = places.map(|(cell, _)| cell).collect();
        cells.sort_unstable();
        cells.dedup();
        cells
    }

    /// The cells that `term` reads.
    pub fn behind(&self, system: &System, term: Term) -> Vec<usize> {
        self.among(&Influence::whole(system, [term]).leaves(system, None))
    }

    /// The words of large memories among these bits of leaves, with their names.
    pub fn words_among(&self, system: &System, needs: &Influence) -> Vec<(String, Term)> {
        let word = |leaf: &Term| {
            let node = system.node(*leaf);
            let Kind::Read { memory, .. } = node.kind else { return None };
            let array = system.memories[memory].name.strip_prefix("dut.")?;
            Some((format!("{array}[{}]", system.value(node.operands[0])?), *leaf))
        };
        needs.0.keys().filter(|leaf| !self.shows(**leaf)).filter_map(word).collect()
    }
}

/// `name` in a form whose bits are selected by their place, in either format of manifest.
pub(crate) fn selectable(name: &str, ty: &Type) -> String {
    let is_plain = match &ty.parts {
        Parts::Elements(range, _) => *range == Range::down(ty.width),
        parts => *parts == Parts::Bits,
    };
    if is_plain && !name.starts_with('$') { name.to_owned() } else { format!("{{{name}}}") }
}
