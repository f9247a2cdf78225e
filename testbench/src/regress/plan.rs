//! Reads a plan, and multiplies its matrices out into jobs.
//!
//! `docs/reference/commands.md` defines the format.

use std::collections::HashSet;
use std::path::Path;

use skipref_frontend::mutants::MOST_MUTANTS;
use skipref_frontend::source::Source;
use skipref_frontend::unknown;
use skipref_hdl::Sizes;
use skipref_manifest::document::{Document, Item};
use skipref_toolchain::{Error, Result, files};

use super::request::{Request, SIZE_KEYS, Subject, Work};
use crate::design::machine_named;
use crate::mutation::DEFAULT_COUNT;
use crate::shard::Shard;

const FORMAT: usize = 1;
const MOST_JOBS: usize = 100_000;
const LONGEST_TIMEOUT: usize = 1_000_000_000;
const OTHER_KEYS: [&str; 9] =
    ["design", "fault", "rtl", "seed", "cycles", "program", "prove", "timeout", "mutate"];

/// The folder that the paths in the plan at `path` are relative to.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

/// The jobs of the plan at `path`, in order, and each only once.
pub(crate) fn read(path: &Path) -> Result<Vec<Request>> {
    let source = Source { name: path.display().to_string(), text: files::read_text(path)? };
    let document = Document::parse(&source)?;
    let root = document.root();
    let format = root.get("format");
    let format = format.ok_or_else(|| root.error("a plan starts with `format = 1`"))?;
    if format.integer(0, usize::MAX)? != FORMAT {
        return Err(format.error(&format!("this skipref reads plans of format {FORMAT} only")));
    }
    for entry in root.entries()? {
        if keys().contains(&entry.key) && !entry.is_table() {
            return Err(entry.error(&format!("`{}` belongs under a `[[matrix]]` line", entry.key)));
        }
    }
    if root.get("matrix").is_none() && root.get("rtl").is_some() {
        return Err(root.error("this is a manifest; name it as a `design` in a plan"));
    }
    root.only(&["format", "matrix"])?;
    let tables = root.get("matrix");
    let tables = tables.ok_or_else(|| root.error("a plan needs at least one `[[matrix]]`"))?;
    let mut requests = Vec::new();
    for table in several(tables)? {
        Matrix { table, folder: folder_of(path) }.expand(&mut requests)?;
    }
    let mut seen = HashSet::new();
    requests.retain(|request| seen.insert(request.name()));
    Ok(requests)
}

fn keys() -> Vec<&'static str> {
    OTHER_KEYS.into_iter().chain(SIZE_KEYS).collect()
}

/// One value or a list of them. An empty list would silently drop every job of its matrix.
fn several(item: Item) -> Result<Vec<Item>> {
    let items = Some(item.one_or_many()).filter(|items| !items.is_empty());
    items.ok_or_else(|| item.error(&format!("`{}` is an empty list", item.key)))
}

fn number(item: Item, least: usize, most: usize) -> Result<u64> {
    item.integer(least, most).map(|number| number as u64)
}

/// Each of `values`, or else the default alone.
fn or_default<T>(values: Vec<T>) -> Vec<Option<T>> {
    if values.is_empty() { vec![None] } else { values.into_iter().map(Some).collect() }
}

struct Matrix<'a> {
    table: Item<'a>,
    folder: &'a Path,
}

impl<'a> Matrix<'a> {
    fn expand(&self, requests: &mut Vec<Request>) -> Result<()> {
        self.table.only(&keys())?;
        let designs = several(self.table.need("design")?)?;
        if let (Some(_), Some(rtl)) = (self.table.get("fault"), self.table.get("rtl")) {
            return Err(rtl.error("a matrix has `fault` or `rtl`, not both"));
        }
        let subjects = ["design", "fault", "rtl"].into_iter().chain(SIZE_KEYS);
        let subjects =
            subjects.map(|key| self.table.get(key).map_or(1, |axis| axis.one_or_many().len()));
        let subjects = subjects.fold(1, usize::saturating_mul).max(1);
        let works = self.works((MOST_JOBS - requests.len()) / subjects)?;
        for design in designs {
            let line = design.line();
            for subject in self.subjects(design)? {
                let request =
                    |work: &Work| Request { subject: subject.clone(), work: work.clone(), line };
                requests.extend(works.iter().map(request));
            }
        }
        Ok(())
    }

    /// The values under `key`, which may be missing.
    fn axis<T>(&self, key: &str, read: impl Fn(Item<'a>) -> Result<T>) -> Result<Vec<T>> {
        self.table.get(key).map_or(Ok(Vec::new()), several)?.into_iter().map(read).collect()
    }

    fn file(&self, item: Item) -> Result<String> {
        match item.string()? {
            name if self.folder.join(name).is_file() => Ok(name.to_owned()),
            name => {
                Err(item
                    .error(&format!("there is no file `{name}` (paths are relative to the plan)")))
            }
        }
    }

    fn too_large(&self) -> Error {
        self.table.error(&format!("with this matrix, the plan has more than {MOST_JOBS} jobs"))
    }

    /// What is to be done with each design. There may be `room` such things at most.
    fn works(&self, room: usize) -> Result<Vec<Work>> {
        let mut seeds = Vec::new();
        for (first, last) in self.axis("seed", seed_range)? {
            if last - first >= (room - seeds.len()) as u64 {
                return Err(self.too_large());
            }
            seeds.extend(first..=last);
        }
        let cycles = self.axis("cycles", |item| number(item, 1, usize::MAX))?;
        let programs = self.axis("program", |item| self.file(item))?;
        let others = Vec::from_iter(self.proof()?.into_iter().chain(self.mutation()?));
        if seeds.is_empty() && (!cycles.is_empty() || (programs.is_empty() && others.is_empty())) {
            seeds.push(1);
        }
        let cycles = or_default(cycles);
        if seeds.len() * cycles.len() + programs.len() + others.len() > room {
            return Err(self.too_large());
        }
        let random = seeds
            .into_iter()
            .flat_map(|seed| cycles.iter().map(move |&cycles| Work::Random { seed, cycles }));
        Ok(random.chain(programs.into_iter().map(Work::Program)).chain(others).collect())
    }

    fn proof(&self) -> Result<Option<Work>> {
        let truth = |item: Item| {
            item.value().as_bool().ok_or_else(|| item.error("`prove` must be true or false"))
        };
        let prove = self.table.get("prove").map(truth).transpose()?;
        match (prove, self.table.get("timeout")) {
            (None, Some(timeout)) => {
                Err(timeout.error("`timeout` is for proofs; add `prove = true`"))
            }
            (Some(true), timeout) => {
                let timeout = timeout.map(|item| number(item, 0, LONGEST_TIMEOUT)).transpose()?;
                Ok(Some(Work::Proof { timeout }))
            }
            _ => Ok(None),
        }
    }

    /// A number of mutants, or a table that says more.
    fn mutation(&self) -> Result<Vec<Work>> {
        let Some(item) = self.table.get("mutate") else { return Ok(Vec::new()) };
        if !item.is_table() {
            let count = number(item, 1, MOST_MUTANTS)?;
            return Ok(vec![Work::Mutation { count, seed: 1, timeout: None, shard: None }]);
        }
        item.only(&["count", "seed", "timeout", "shards"])?;
        let read = |key, least, most| item.get(key).map(|it| number(it, least, most)).transpose();
        let count = read("count", 1, MOST_MUTANTS)?.unwrap_or(DEFAULT_COUNT);
        let (seed, timeout) =
            (read("seed", 0, usize::MAX)?.unwrap_or(1), read("timeout", 0, LONGEST_TIMEOUT)?);
        let shards =
            read("shards", 1, count as usize)?.into_iter().flat_map(|it| Shard::all(it as usize));
        let work = |shard| Work::Mutation { count, seed, timeout, shard };
        Ok(or_default(shards.collect()).into_iter().map(work).collect())
    }

    /// `design` in each variant and at each size.
    fn subjects(&self, design: Item) -> Result<Vec<Subject>> {
        let machine = machine_named(Path::new(design.string()?));
        let name = match machine {
            Some(machine) => machine.name().to_owned(),
            None => self.manifest(design)?,
        };
        let faults = or_default(self.axis("fault", |item| {
            let known = machine.iter().flat_map(|machine| machine.faults()).map(|fault| fault.name);
            match item.string()? {
                fault if known.clone().any(|known| known == fault) => Ok(fault.to_owned()),
                fault => Err(item.error(&unknown(&format!("{name} fault"), fault, known))),
            }
        })?);
        let copies = or_default(self.axis("rtl", |item| self.file(item))?);
        let mut sizes = vec![[None; 4]];
        for (index, key) in SIZE_KEYS.into_iter().enumerate() {
            let values = or_default(self.axis(key, |item| size(item, index))?);
            let with = |mut sizes: [Option<u64>; 4]| {
                values.iter().map(move |value| {
                    sizes[index] = *value;
                    sizes
                })
            };
            sizes = sizes.into_iter().flat_map(with).collect();
        }
        let mut subjects = Vec::new();
        for (fault, rtl) in
            faults.iter().flat_map(|fault| copies.iter().map(move |rtl| (fault, rtl)))
        {
            subjects.extend(sizes.iter().map(|&sizes| Subject {
                design: name.clone(),
                fault: fault.clone(),
                rtl: rtl.clone(),
                sizes,
            }));
        }
        Ok(subjects)
    }

    fn manifest(&self, design: Item) -> Result<String> {
        let name = design.string()?;
        if !name.contains(['.', '/']) && !self.folder.join(name).is_file() {
            return Err(design.error(&unknown("design", name, ["bstk", "optmemc"])));
        }
        let name = self.file(design)?;
        let mut machine_keys = ["fault", "program"].into_iter().chain(SIZE_KEYS);
        match machine_keys.find_map(|key| self.table.get(key)) {
            Some(item) => Err(item.error(&format!(
                "`{}` is for bstk and optmemc; give {name} a `[[matrix]]` of its own",
                item.key
            ))),
            None => Ok(name),
        }
    }
}

/// A seed, or `{ from = 1, to = 100 }`, as its first and last.
fn seed_range(item: Item) -> Result<(u64, u64)> {
    if !item.is_table() {
        let advice =
            "a seed is a whole number below 2^64, or a range such as `{ from = 1, to = 100 }`";
        let seed = number(item, 0, usize::MAX).map_err(|_| item.error(advice))?;
        return Ok((seed, seed));
    }
    item.only(&["from", "to"])?;
    let first = number(item.need("from")?, 0, usize::MAX)?;
    Ok((first, number(item.need("to")?, first as usize, usize::MAX)?))
}

/// The size under `SIZE_KEYS[index]`, if some machine can have it.
fn size(item: Item, index: usize) -> Result<u64> {
    let mut sizes = [1 << 24, 1, 2, 8];
    sizes[index] = number(item, 1, usize::MAX)?;
    let [program_size, buffer, depth, width] = sizes;
    Sizes::new(program_size, buffer, depth, width)
        .map_err(|error| item.error(&error.to_string()))?;
    Ok(sizes[index])
}
