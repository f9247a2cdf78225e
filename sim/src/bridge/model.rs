//! A loaded model. This is the only `unsafe` code in skipref.
//!
//! All of it rests on one fact: the library was built from `bridge.cpp` and the same [`Layout`] and [`Placement`], so
//! its functions have the types below, and its pointers stay valid until its instance is deleted.
//! C++ runs only inside methods that take `&mut self`, so it never writes under a Rust reference.

use std::collections::HashMap;
use std::ffi::{CStr, c_char, c_void};
use std::ptr::NonNull;
use std::sync::Arc;

use skipref_check::Statement;
use skipref_frontend::StateVariable;
use skipref_toolchain::{Error, Result, Toolchain};

use super::placement::Placement;
use super::state::Seeds;
use super::{Layout, Slot, build};

type Instance = *mut c_void;
type Action = unsafe extern "C" fn(Instance) -> *const c_char;

#[repr(C)]
struct RawArray {
    data: *mut u8,
    bytes: usize,
}

/// How one drive word is made for one cycle.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub(crate) struct Plan {
    pub ones: u64,
    /// The bits that are also 1 if they were in the cycle before.
    pub kept: u64,
    /// The bits that stay as they were, if an offer holds them.
    pub holdable: u64,
    /// The `ready` bits that are inverted if nothing is offered.
    pub flips: u64,
    /// In a cycle's first word, the flags without which its frame is the last of a run.
    pub wanted: u64,
}

/// Draws the bulk data of the next cycle. It gets the probes of this one, and the drive.
pub(crate) type BulkDrawer<'a> = &'a mut dyn FnMut(&[u64], &mut [u64]);

/// How the inputs of some cycles are made.
pub(crate) struct Steering<'a> {
    /// For each cycle, those of the words that are planned.
    pub plans: &'a [Plan],
    pub bulk: BulkDrawer<'a>,
}

/// What the bridge hands to [`draw_bulk`].
struct Drawer<'a> {
    bulk: BulkDrawer<'a>,
    probe: *const [u64],
    drive: *mut [u64],
}

extern "C" fn draw_bulk(drawer: *mut c_void) {
    // SAFETY: the bridge calls this only inside `Model::steered`, which owns the drawer and holds no
    // reference to the two arrays, and it touches neither until this returns.
    unsafe {
        let Drawer { bulk, probe, drive } = &mut *drawer.cast::<Drawer>();
        bulk(&**probe, &mut **drive);
    }
}

/// What a limb of a memory holds after a cycle that wrote it. Limbs are counted through all words.
#[repr(C)]
pub(crate) struct Change {
    pub memory: u32,
    pub limb: u32,
    pub value: u64,
}

/// Where a register lies in the model.
#[derive(Clone, Copy)]
#[repr(C)]
struct Member {
    variable: usize,
    offset: usize,
    bytes: usize,
}

/// 64 bits of the model, by their number.
#[repr(C)]
pub(super) struct Watch {
    pub word: usize,
    /// Those of them that have yet to change.
    pub open: u64,
    pub earlier: u64,
    /// Those of which one change is as good as all.
    pub suffices: u64,
}

/// The arguments and results of the actions.
#[repr(C)]
struct Shared {
    plans: *const Plan,
    frames: *mut u64,
    cycles: usize,
    changes: *const Change,
    change_count: usize,
    draw_bulk: Option<extern "C" fn(*mut c_void)>,
    drawer: *mut c_void,
    watches: *mut Watch,
    open_watches: usize,
}

#[derive(Clone, Copy)]
struct Functions {
    new: unsafe extern "C" fn() -> Instance,
    delete: unsafe extern "C" fn(Instance),
    drive: unsafe extern "C" fn(Instance) -> *mut u64,
    probe: unsafe extern "C" fn(Instance) -> *const u64,
    power_up_words: unsafe extern "C" fn(Instance) -> *mut u64,
    sample_words: unsafe extern "C" fn(Instance) -> *const u64,
    array: unsafe extern "C" fn(Instance, usize) -> RawArray,
    copy: unsafe extern "C" fn(Instance, bool, i32, i32) -> *const c_char,
    members: unsafe extern "C" fn() -> *const Member,
    initialise: Action,
    load_state: Action,
    power_up: Action,
    shared: unsafe extern "C" fn(Instance) -> *mut Shared,
    steer: Action,
    run: Action,
    record: Action,
    apply: Action,
    waveform: Action,
}

/// A built model, from which any thread can make instances.
pub(crate) struct Library {
    functions: Functions,
    layout: Layout,
    placement: Arc<Placement>,
    arrays: Vec<String>,
    members: Arc<HashMap<usize, (usize, usize)>>,
}

/// Why the RTL cannot go on.
#[derive(Clone, Debug)]
pub(crate) struct Halt(pub String);

/// A register or an array of the RTL. A mapped array is its present contents, and any other is the
/// value that it is to get at power-up. Of a large one, that is one word at a time.
#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub name: String,
    pub width: usize,
    /// Its elements, over all dimensions.
    pub words: usize,
    pub is_array: bool,
    data: NonNull<u8>,
    stride: usize,
}

/// One instance. It stays on the thread that made it, as Verilator's context does.
pub struct Model {
    functions: Functions,
    instance: Instance,
    drive: *mut [u64],
    probe: *const [u64],
    sample: *const [u64],
    pub(super) placement: Arc<Placement>,
    variables: Vec<Variable>,
    /// For each memory of the statement, its index in `variables`.
    memories: Vec<usize>,
    shared: *mut Shared,
    /// The drive words that follow plans.
    planned: usize,
    pub(super) notes: Option<Slot>,
    /// For each large array that is not mapped, the words that it is to get at power-up.
    pub(super) seeds: Vec<Seeds>,
    watches: Vec<Watch>,
    members: Arc<HashMap<usize, (usize, usize)>>,
}

impl Library {
    pub fn build(toolchain: &Toolchain, statement: &Statement, layout: &Layout) -> Result<Self> {
        let signals = layout.is_sampled.then(|| statement.signals());
        let (state, signals) = (statement.state(toolchain)?, signals.as_deref());
        let placement = Arc::new(Placement::new(statement, state, signals, layout.notes_changes));
        let path = build::shared_library(toolchain, statement, layout, &placement)?;
        let load = || -> std::result::Result<Functions, libloading::Error> {
            // SAFETY: the cache has verified that this is the library we built, whose initialisers
            // only set up Verilator's runtime. It is never unloaded, so its functions stay valid.
            unsafe {
                let library = Box::leak(Box::new(libloading::Library::new(&path)?));
                Ok(Functions {
                    new: *library.get(b"skipref_new")?,
                    delete: *library.get(b"skipref_delete")?,
                    drive: *library.get(b"skipref_drive")?,
                    probe: *library.get(b"skipref_probe")?,
                    power_up_words: *library.get(b"skipref_power_up_words")?,
                    sample_words: *library.get(b"skipref_sample_words")?,
                    array: *library.get(b"skipref_array")?,
                    copy: *library.get(b"skipref_copy")?,
                    members: *library.get(b"skipref_members")?,
                    initialise: *library.get(b"skipref_initialise")?,
                    load_state: *library.get(b"skipref_load_state")?,
                    power_up: *library.get(b"skipref_power_up")?,
                    shared: *library.get(b"skipref_shared")?,
                    steer: *library.get(b"skipref_steer")?,
                    run: *library.get(b"skipref_run")?,
                    record: *library.get(b"skipref_record")?,
                    apply: *library.get(b"skipref_apply")?,
                    waveform: *library.get(b"skipref_waveform")?,
                })
            }
        };
        let functions =
            load().map_err(|error| Error::Tool(format!("cannot load the model: {error}")))?;
        let arrays = statement.memories.iter().map(|memory| memory.array.clone()).collect();
        // SAFETY: the bridge has a static list, which is read up to the entry that ends it.
        let members = (0..).map(|at| unsafe { *(functions.members)().add(at) });
        let members =
            members.take_while(|it| it.bytes > 0).map(|it| (it.variable, (it.offset, it.bytes)));
        Ok(Self {
            functions,
            layout: layout.clone(),
            placement,
            arrays,
            members: Arc::new(members.collect()),
        })
    }

    pub fn state(&self) -> &[StateVariable] {
        &self.placement.variables
    }

    /// A new instance with all state zero. It must be [powered up](Model::power_up) before it runs.
    pub fn instantiate(&self) -> Result<Model> {
        let functions = self.functions;
        // SAFETY: `new` takes nothing, and returns null rather than throw.
        let instance = unsafe { (functions.new)() };
        if instance.is_null() {
            return Err(Error::Tool("there is no memory for the model".to_owned()));
        }
        // SAFETY: the instance is live.
        let (drive, probe, power_up, sample, shared) = unsafe {
            let Functions { drive, probe, power_up_words, sample_words, shared, .. } = functions;
            (
                drive(instance),
                probe(instance),
                power_up_words(instance),
                sample_words(instance),
                shared(instance),
            )
        };
        let mut model = Model {
            functions,
            instance,
            drive: std::ptr::slice_from_raw_parts_mut(drive, self.layout.drive_words),
            probe: std::ptr::slice_from_raw_parts(probe, self.layout.probe_words),
            sample: std::ptr::slice_from_raw_parts(sample, self.placement.sample_words),
            placement: self.placement.clone(),
            variables: Vec::new(),
            memories: Vec::new(),
            shared,
            planned: self.layout.steering.len(),
            notes: self.layout.notes,
            seeds: vec![Seeds::default(); self.state().len()],
            watches: Vec::new(),
            members: self.members.clone(),
        };
        let lost = |name: &str| Error::Tool(format!("the model has no storage for `{name}`"));
        for (variable, placed) in self.state().iter().zip(&self.placement.state) {
            model.variables.push(Variable {
                name: variable.name.clone(),
                width: placed.width,
                words: if placed.is_seeded() { 1 } else { placed.words },
                is_array: !variable.dimensions.is_empty(),
                data: NonNull::new(power_up.wrapping_add(placed.start).cast())
                    .ok_or_else(|| lost(&variable.name))?,
                stride: 8 * placed.limbs,
            });
        }
        for (index, name) in self.arrays.iter().enumerate() {
            // SAFETY: the instance is live, and the bridge checks the index.
            let RawArray { data, bytes } = unsafe { (functions.array)(instance, index) };
            let number = model.variables.iter().position(|variable| variable.name == *name);
            let (number, data) = number.zip(NonNull::new(data)).ok_or_else(|| lost(name))?;
            let variable = &mut model.variables[number];
            (variable.data, variable.stride) = (data, bytes / variable.words);
            model.memories.push(number);
        }
        Ok(model)
    }
}

fn text(pointer: *const c_char) -> Option<String> {
    // SAFETY: the bridge returns null or a C string, which is copied before it runs again.
    (!pointer.is_null()).then(|| unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into_owned())
}

impl Model {
    #[inline]
    fn act(&mut self, action: Action) -> std::result::Result<(), Halt> {
        // SAFETY: the instance is live, and the bridge catches what the model throws.
        let halt = unsafe { action(self.instance) };
        if halt.is_null() { Ok(()) } else { Err(Halt(text(halt).unwrap_or_default())) }
    }

    /// Runs the RTL's `initial` code, gives it the variables, and takes in the first inputs.
    pub(crate) fn power_up(&mut self) -> std::result::Result<(), Halt> {
        // A mapped array holds its chosen words already, so they must outlast that code.
        let mapped = self.memories.iter().copied();
        let kept = mapped.filter(|variable| self.placement.variables[*variable].loses_initial);
        let kept: Vec<_> =
            kept.map(|variable| (variable, self.bytes(variable).0.to_vec())).collect();
        self.act(self.functions.initialise)?;
        kept.iter()
            .for_each(|(variable, bytes)| self.bytes_mut(*variable).0.copy_from_slice(bytes));
        // The values that skipref has chosen go in last, so they replace the initial ones that it ignores.
        self.act(self.functions.load_state)?;
        self.sow()?;
        self.act(self.functions.power_up)
    }

    /// The words of a frame: the probes, and the number of [changes](Self::changes) so far.
    pub(crate) fn frame_words(&self) -> usize {
        self.probe.len() + 1
    }

    fn steered(
        &mut self,
        Steering { plans, bulk }: Steering,
        action: Action,
    ) -> std::result::Result<(), Halt> {
        let mut drawer = Drawer { bulk, probe: self.probe, drive: self.drive };
        let shared = self.share();
        (shared.plans, shared.draw_bulk, shared.drawer) =
            (plans.as_ptr(), Some(draw_bulk as _), (&raw mut drawer).cast());
        self.act(action)
    }

    /// Makes the drive words of one cycle.
    pub(crate) fn steer(&mut self, steering: Steering) -> std::result::Result<(), Halt> {
        assert!(steering.plans.len() >= self.planned);
        self.steered(steering, self.functions.steer)
    }

    /// For each of `cycles`: steers, ends the cycle with a clock edge, takes in the inputs of the
    /// next, and records its frame. It may stop early, and says how many frames it has recorded.
    pub(crate) fn run(
        &mut self,
        cycles: usize,
        steering: Option<Steering>,
        frames: &mut [u64],
    ) -> (usize, std::result::Result<(), Halt>) {
        let frames = frames[..cycles * self.frame_words()].as_mut_ptr();
        let shared = self.share();
        (shared.plans, shared.frames, shared.cycles) = (std::ptr::null(), frames, cycles);
        let ended = match steering {
            Some(steering) => {
                assert!(steering.plans.len() >= cycles * self.planned);
                self.steered(steering, self.functions.run)
            }
            None => self.act(self.functions.run),
        };
        (cycles - self.share().cycles, ended)
    }

    /// Records the present frame.
    pub(crate) fn record(&mut self, frame: &mut [u64]) -> std::result::Result<(), Halt> {
        self.share().frames = frame[..self.frame_words()].as_mut_ptr();
        self.act(self.functions.record)
    }

    /// An action reads and writes only as far as its caller has shown the slices to reach.
    fn share(&mut self) -> &mut Shared {
        // SAFETY: it lives as long as the instance, and `self` is borrowed meanwhile.
        unsafe { &mut *self.shared }
    }

    /// The changes to the memories that have been recorded since [`Self::forget_changes`].
    pub(crate) fn changes(&self) -> &[Change] {
        // SAFETY: the bridge keeps this many at that address until it runs again.
        unsafe {
            let Shared { changes, change_count, .. } = *self.shared;
            if change_count == 0 { &[] } else { std::slice::from_raw_parts(changes, change_count) }
        }
    }

    pub(crate) fn forget_changes(&mut self) {
        self.share().change_count = 0;
    }

    /// Takes in other inputs for the current cycle.
    pub(crate) fn apply(&mut self) -> std::result::Result<(), Halt> {
        self.act(self.functions.apply)
    }

    /// Has the wrapper load or sample one word of a large array, or else sample all other state.
    pub(super) fn copy(
        &self,
        is_loading: bool,
        word: Option<[usize; 2]>,
    ) -> std::result::Result<(), Halt> {
        let [variable, word] = word.map_or([-1; 2], |it| it.map(|it| it as i32));
        // SAFETY: as for `act`. Through `&self` it writes only `sample`, to which there is no reference.
        let halt = unsafe { (self.functions.copy)(self.instance, is_loading, variable, word) };
        text(halt).map_or(Ok(()), |reason| Err(Halt(reason)))
    }

    /// Copies the statement's signals, and the state but for large arrays, to where they are [sampled](Self::sampled).
    pub(crate) fn sample(&mut self) -> std::result::Result<(), Halt> {
        self.copy(false, None)
    }

    /// The offset of a variable in the model and its bytes, if Verilator has kept it whole.
    pub(super) fn member(&self, variable: usize) -> Option<(usize, usize)> {
        self.members.get(&variable).copied()
    }

    /// Has the bridge update `watches` in each cycle. They must lie within its members.
    pub(super) fn watch(&mut self, watches: Vec<Watch>) {
        self.watches = watches;
        let (first, count) = (self.watches.as_mut_ptr(), self.watches.len());
        (self.share().watches, self.share().open_watches) = (first, count);
    }

    pub(super) fn watches(&self) -> &[Watch] {
        &self.watches
    }

    /// One limb of the last sample.
    pub(super) fn sampled(&self, at: usize) -> u64 {
        assert!(at < self.sample.len());
        // SAFETY: the wrapper's `sample` has this many words.
        unsafe { self.sample.cast::<u64>().add(at).read() }
    }

    /// In a detailed model, the first call starts a waveform and the second returns it.
    pub(crate) fn toggle_waveform(&mut self) -> String {
        // SAFETY: the instance is live.
        text(unsafe { (self.functions.waveform)(self.instance) }).unwrap_or_default()
    }

    /// The words that give the inputs of the next cycle.
    #[inline]
    pub fn drive(&mut self) -> &mut [u64] {
        // SAFETY: the wrapper's `drive` has this many words, and `self` is borrowed meanwhile.
        unsafe { &mut *self.drive }
    }

    #[inline]
    pub(crate) fn probe(&self) -> &[u64] {
        // SAFETY: as for `drive`.
        unsafe { &*self.probe }
    }

    pub(crate) fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The index among the variables of the statement's memory number `memory`.
    #[inline]
    pub(crate) fn array_of(&self, memory: usize) -> usize {
        self.memories[memory]
    }

    /// The elements of a variable, in the machine's byte order, and the bytes that each takes.
    #[inline]
    pub(super) fn bytes(&self, variable: usize) -> (&[u8], usize) {
        let Variable { data, words, stride, .. } = self.variables[variable];
        // SAFETY: Verilator stores this many plain integers there, and has initialised them.
        (unsafe { std::slice::from_raw_parts(data.as_ptr(), words * stride) }, stride)
    }

    #[inline]
    pub(super) fn bytes_mut(&mut self, variable: usize) -> (&mut [u8], usize) {
        let Variable { data, words, stride, .. } = self.variables[variable];
        // SAFETY: as for `bytes`. Callers keep bits above the width zero, as the model expects.
        (unsafe { std::slice::from_raw_parts_mut(data.as_ptr(), words * stride) }, stride)
    }
}

impl Drop for Model {
    fn drop(&mut self) {
        // SAFETY: the instance is live, and nothing uses it afterwards.
        unsafe { (self.functions.delete)(self.instance) }
    }
}
