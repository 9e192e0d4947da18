//! Solves that run at the same time in one process, and so share their dispatches.
//!
//! Each queues its passes until it needs a result, and then waits a moment for the others. The last to arrive submits
//! all the queues side by side: the first passes of each as one program, then the second, and so on.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use super::device::Program;
use super::kernel::BANKS;
use super::stream::Run;
use super::{Prepared, Shared, lock};
use crate::Result;
use crate::backend::Parameters;

/// A solve that keeps the others waiting for this long is busy on the host, and they go on without it.
const PATIENCE: Duration = Duration::from_millis(100);
/// A queue of more passes holds time steps. It waits for the time steps of the others, while their short queues go ahead.
const SHORT: usize = 6;
/// But it lets no more than so many go ahead, which is enough for the work between two stages.
const MOST_AHEAD: usize = 64;
/// A queue of so many passes is submitted even if no result is needed.
const LONGEST: usize = 512;

/// A program, and the passes that run side by side in it.
type Merged = (Vec<Weak<Prepared>>, Arc<Program>);
type Queue = Vec<(Arc<Prepared>, Parameters)>;

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    /// On the host, and expected back soon.
    Working,
    /// Waiting for the others, or for the device.
    Waiting,
    Reading,
    #[default]
    Away,
}

#[derive(Default)]
struct Seat {
    queue: Queue,
    state: State,
    overtaken: usize,
}

#[derive(Default)]
struct Hall {
    seats: BTreeMap<u64, Seat>,
    tickets: u64,
    /// By the addresses of their passes, while all of them are alive.
    merged: HashMap<Vec<usize>, Merged>,
}

#[derive(Default)]
pub(super) struct Convoy {
    hall: Mutex<Hall>,
    changed: Condvar,
}

impl Hall {
    fn seat(&mut self, ticket: u64) -> &mut Seat {
        self.seats.entry(ticket).or_default()
    }

    /// The queues that go next, of those that wait.
    fn board(&mut self) -> Vec<Queue> {
        let waiting = || self.seats.values().filter(|seat| seat.state == State::Waiting);
        let all = waiting().all(|seat| seat.queue.len() > SHORT) || waiting().any(|seat| seat.overtaken >= MOST_AHEAD);
        let mut queues = Vec::new();
        for seat in self.seats.values_mut().filter(|seat| seat.state == State::Waiting) {
            seat.overtaken += 1;
            if all || seat.queue.len() <= SHORT {
                queues.push(std::mem::replace(seat, Seat { state: State::Reading, ..Seat::default() }).queue);
            }
        }
        queues
    }

    fn program(&mut self, gpu: &Shared, passes: &[&Arc<Prepared>]) -> Result<Arc<Program>> {
        let key: Vec<usize> = passes.iter().map(|pass| Arc::as_ptr(pass).addr()).collect();
        if let Some((_, program)) = self.merged.get(&key) {
            return Ok(program.clone());
        }
        let program = Arc::new(gpu.device.program(&Vec::from_iter(passes.iter().map(|pass| &pass.stages[..])))?);
        lock(&gpu.stream).work.bytes_written += program.bytes;
        self.merged.insert(key, (passes.iter().map(|pass| Arc::downgrade(pass)).collect(), program.clone()));
        Ok(program)
    }

    fn submit(&mut self, gpu: &Shared, queues: &[Queue]) -> Result<()> {
        self.merged.retain(|_, (passes, _)| passes.iter().all(|pass| pass.strong_count() > 0));
        for queues in queues.chunks(BANKS) {
            let rounds = (0..queues.iter().map(Vec::len).max().unwrap_or(0)).map(|round| {
                let (mut passes, mut banks) = (Vec::new(), [Parameters::default(); BANKS]);
                for (pass, parameters) in queues.iter().filter_map(|queue| queue.get(round)) {
                    banks[passes.len()] = *parameters;
                    passes.push(pass);
                }
                Ok((self.program(gpu, &passes)?, banks))
            });
            // Other solves' work is lost with this, so the device must fail for them too.
            let rounds = rounds.collect::<Result<Vec<_>>>().map_err(|error| gpu.device.watch.spoil(error))?;
            let runs: Vec<Run> = rounds.iter().map(|(program, banks)| (&**program, *banks)).collect();
            if !runs.is_empty() {
                lock(&gpu.stream).run(&gpu.device, &runs, None)?;
            }
        }
        Ok(())
    }
}

impl Convoy {
    pub fn join(&self) -> u64 {
        let mut hall = lock(&self.hall);
        hall.tickets += 1;
        let ticket = hall.tickets;
        hall.seat(ticket);
        ticket
    }

    pub fn leave(&self, ticket: u64) {
        lock(&self.hall).seats.remove(&ticket);
        self.changed.notify_all();
    }

    /// Queues the passes, or submits them if this solve is alone.
    pub fn run(&self, gpu: &Shared, ticket: u64, passes: Queue) -> Result<()> {
        let mut hall = lock(&self.hall);
        let (alone, seat) = (hall.seats.len() == 1, hall.seat(ticket));
        seat.queue.extend(passes);
        seat.state = State::Working;
        if alone {
            let queue = std::mem::take(&mut seat.queue);
            hall.submit(gpu, &[queue])
        } else if seat.queue.len() > LONGEST {
            drop(hall);
            self.after_queue(gpu, ticket, || Ok(()))
        } else {
            gpu.device.watch.check()
        }
    }

    /// Submits this solve's queue at once.
    pub fn hasten(&self, gpu: &Shared, ticket: u64) -> Result<()> {
        let mut hall = lock(&self.hall);
        let queue = std::mem::take(&mut hall.seat(ticket).queue);
        if queue.is_empty() { Ok(()) } else { hall.submit(gpu, &[queue]) }
    }

    /// Calls `read` once this solve's queue has been submitted, with those of the others if they come in time.
    pub fn after_queue<T>(&self, gpu: &Shared, ticket: u64, read: impl FnOnce() -> Result<T>) -> Result<T> {
        let result = self.wait(lock(&self.hall), gpu, ticket).and_then(|()| read());
        lock(&self.hall).seat(ticket).state = State::Working;
        self.changed.notify_all();
        result
    }

    fn wait(&self, mut hall: MutexGuard<Hall>, gpu: &Shared, ticket: u64) -> Result<()> {
        let seat = hall.seat(ticket);
        seat.state = if seat.queue.is_empty() { State::Reading } else { State::Waiting };
        while hall.seat(ticket).state == State::Waiting {
            if hall.seats.values().all(|seat| matches!(seat.state, State::Waiting | State::Away)) {
                let queues = hall.board();
                self.changed.notify_all();
                hall.submit(gpu, &queues)?;
                continue;
            }
            let waited;
            (hall, waited) = self.changed.wait_timeout(hall, PATIENCE).unwrap_or_else(PoisonError::into_inner);
            let late = hall.seats.values_mut().filter(|seat| waited.timed_out() && seat.state == State::Working);
            late.for_each(|seat| seat.state = State::Away);
        }
        Ok(())
    }
}
