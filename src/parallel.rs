//! Runs parts of one step at the same time. rayon would need a thread pool, and would need both
//! parts of a `join` to be `Send`.

use std::sync::atomic::{AtomicUsize, Ordering};

/// Runs one closure on this thread and the other on a new thread, and waits for both. If either
/// panics, this thread panics.
pub fn join<A, B: Send>(
    on_this_thread: impl FnOnce() -> A,
    on_new_thread: impl FnOnce() -> B + Send,
) -> (A, B) {
    std::thread::scope(|scope| {
        let thread = scope.spawn(on_new_thread);
        let this_result = on_this_thread();
        let other_result = wait_for(thread);
        (this_result, other_result)
    })
}

/// Does the work for each input, on up to `threads` threads, and returns the results in the inputs'
/// order. After a result for which `is_fatal` holds no further work starts, and those inputs get `None`.
pub fn map_until<I: Sync, T: Send>(
    inputs: &[I],
    threads: usize,
    work: impl Fn(&I) -> T + Sync,
    is_fatal: impl Fn(&T) -> bool + Sync,
) -> Vec<Option<T>> {
    let next = AtomicUsize::new(0);
    let work_until_done = || {
        let mut done = Vec::new();
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(input) = inputs.get(index) else {
                return done;
            };
            let result = work(input);
            if is_fatal(&result) {
                next.store(inputs.len(), Ordering::Relaxed);
            }
            done.push((index, result));
        }
    };
    let mut results = Vec::from_iter(inputs.iter().map(|_| None));
    std::thread::scope(|scope| {
        let workers =
            Vec::from_iter((0..threads.min(inputs.len())).map(|_| scope.spawn(work_until_done)));
        for (index, result) in workers.into_iter().flat_map(wait_for) {
            results[index] = Some(result);
        }
    });
    results
}

/// Returns the thread's result. If the thread has panicked, the panic continues on this thread.
pub fn wait_for<T>(thread: std::thread::ScopedJoinHandle<T>) -> T {
    match thread.join() {
        Ok(result) => result,
        Err(panic) => std::panic::resume_unwind(panic),
    }
}
