//! Work on all cores.

use std::sync::{Mutex, PoisonError};

/// Calls `work` on each item, on all cores if that `pays`.
///
/// This thread takes part, and does all the work if the other cores are busy. So its processor
/// time stays what the caller has had to wait.
pub fn side_by_side<T: Send>(
    pays: bool,
    items: impl ExactSizeIterator<Item = T> + Send,
    work: impl Fn(T) + Sync,
) {
    if !pays || items.len() < 2 {
        return items.for_each(work);
    }
    let (threads, queue) = (
        items.len().min(rayon::current_num_threads()),
        Mutex::new(items),
    );
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let serve = || std::iter::from_fn(next).for_each(&work);
    rayon::in_place_scope(|scope| {
        (1..threads).for_each(|_| scope.spawn(|_| serve()));
        serve();
    });
}
