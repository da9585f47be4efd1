//! Background work. Each task has a thread, which always skips to the latest thing that is wanted of it.

use std::sync::mpsc::{self, Receiver, Sender};

use super::Message;

pub(crate) struct Task<K, V> {
    wanted: Option<K>,
    done: Option<(K, V)>,
    requests: Sender<K>,
    results: Receiver<(K, V)>,
}

impl<K: Clone + PartialEq + Send + 'static, V: Send + 'static> Task<K, V> {
    pub(crate) fn new(wake: &Sender<Message>, mut work: impl FnMut(&K) -> V + Send + 'static) -> Self {
        let ((requests, inbox), (outbox, results), wake) =
            (mpsc::channel::<K>(), mpsc::channel(), wake.clone());
        std::thread::spawn(move || {
            while let Ok(first) = inbox.recv() {
                let key = inbox.try_iter().last().unwrap_or(first);
                let value = work(&key);
                let _ = outbox.send((key, value));
                let _ = wake.send(Message::Progress);
            }
        });
        Self { wanted: None, done: None, requests, results }
    }

    pub(crate) fn want(&mut self, key: K) {
        if self.wanted.as_ref() != Some(&key) {
            self.wanted = Some(key.clone());
            let _ = self.requests.send(key);
        }
    }

    /// The result for what is wanted now.
    pub(crate) fn value(&self) -> Option<&V> {
        self.done.as_ref().filter(|(key, _)| Some(key) == self.wanted.as_ref()).map(|(_, value)| value)
    }

    /// The last result, to be shown until the next is there.
    pub(crate) fn latest(&self) -> Option<&(K, V)> {
        self.done.as_ref()
    }
}

pub(crate) trait Pending {
    /// Takes in what has been finished.
    fn poll(&mut self);
    fn is_busy(&self) -> bool;
}

impl<K: Clone + PartialEq + Send + 'static, V: Send + 'static> Pending for Task<K, V> {
    fn poll(&mut self) {
        if let Some(done) = self.results.try_iter().last() {
            self.done = Some(done);
        }
    }

    fn is_busy(&self) -> bool {
        self.wanted.is_some() && self.value().is_none()
    }
}
