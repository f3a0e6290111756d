//! What every export shares: handles, messages, pointer checks, and the barrier against panics and traps.

use super::status::VARMET_OK;
use crate::error::{Error, Result, refusal, refuse};
use crate::fixed_bytes::FixedBytes;
use crate::heap;
use crate::traps::without_traps;
use crate::{Check, Checker, Solver, Status};
use std::borrow::Cow;
use std::cell::RefCell;
use std::ffi::{CStr, c_char, c_void};
use std::fmt::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{ptr, slice};

/// A message as C gets it. It has room for the longest path and a sentence, and needs nothing of the heap.
type Message = FixedBytes<4608>;

/// A solver. It is made by varmet_create, varmet_create_relaxation or varmet_load, and freed by varmet_destroy.
pub struct varmet_solver(Handle<Solver>);

/// A gradient checker. It is made by varmet_checker_create, and freed by varmet_checker_destroy.
pub struct varmet_checker(Handle<Checker>);

/// A safe Rust object as C holds it. It is reached by shared reference only, so that a callback which
/// calls back into it is refused and does no harm.
pub struct Handle<T> {
    object: RefCell<T>,
    /// The error of the last call that changed it, or of a later call that failed.
    error: RefCell<Option<Error>>,
    /// The text last handed out.
    text: RefCell<Message>,
}

/// An opaque C type and the object behind it.
pub trait Opaque: Sized {
    type Object;
    fn wrap(handle: Handle<Self::Object>) -> Self;
    fn handle(&self) -> &Handle<Self::Object>;
}

macro_rules! opaque {
    ($($handle:ty: $object:ty),+) => {$(
        impl Opaque for $handle {
            type Object = $object;

            fn wrap(handle: Handle<$object>) -> Self {
                Self(handle)
            }

            fn handle(&self) -> &Handle<$object> {
                &self.0
            }
        }
    )+};
}
opaque!(varmet_solver: Solver, varmet_checker: Checker);

thread_local! {
    /// Why this thread's last call without a usable handle failed. It has no destructor, since registering one allocates.
    static ORPHAN_MESSAGE: RefCell<Message> = const { RefCell::new(Message::new()) };
}

/// What a successful call returns to C.
pub trait Code {
    fn code(self) -> i32;
}

impl Code for () {
    fn code(self) -> i32 {
        VARMET_OK
    }
}

impl Code for Status {
    fn code(self) -> i32 {
        self as i32
    }
}

impl Code for Check {
    fn code(self) -> i32 {
        self as i32
    }
}

/// Writes a message, with a blank for each zero, which would end it for C.
struct CText<'a>(&'a mut Message);

impl Write for CText<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.chars().try_for_each(|c| self.0.write_char(if c == '\0' { ' ' } else { c }))
    }
}

fn write_error(error: &Error, message: &mut Message) {
    message.clear();
    _ = write!(CText(message), "{error}");
}

fn guarded<T>(call: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(|| without_traps(call))).unwrap_or_else(|panic| {
        let cause =
            panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        refuse!(Internal, "A fault in varmet: {}.", cause.unwrap_or("unknown cause"))
    })
}

fn fail_without_handle(error: Error) -> i32 {
    ORPHAN_MESSAGE.with_borrow_mut(|message| write_error(&error, message));
    error.kind() as i32
}

/// A call whose handle is NULL. `body` gets that mistake.
pub fn without_handle(body: impl FnOnce(Error) -> Result<()>) -> i32 {
    guarded(|| body(refusal!(BadArgument, "The handle is NULL.")))
        .map_or_else(fail_without_handle, Code::code)
}

/// Makes an object and stores its handle in `out`, or NULL on failure.
pub unsafe fn create<H: Opaque>(out: *mut *mut H, make: impl FnOnce() -> Result<H::Object>) -> i32 {
    let made = unsafe { required("The place for the handle", out) }.and_then(|out| {
        *out = ptr::null_mut();
        heap::require_room(0)?;
        let object = RefCell::new(guarded(make)?);
        heap::require_room(0)?;
        *out = Box::into_raw(Box::new(H::wrap(Handle {
            object,
            error: None.into(),
            text: Message::new().into(),
        })));
        Ok(())
    });
    made.map_or_else(fail_without_handle, Code::code)
}

/// From the handle's own callback this does nothing, since the object is still in use.
pub unsafe fn destroy<H: Opaque>(handle: *mut H) {
    if unsafe { handle.as_ref() }.is_some_and(|handle| handle.handle().object.try_borrow_mut().is_ok()) {
        drop(unsafe { Box::from_raw(handle) });
    }
}

unsafe fn call<H: Opaque>(handle: *const H, body: impl FnOnce(&Handle<H::Object>) -> Result<i32>) -> i32 {
    let Some(handle) = (unsafe { handle.as_ref() }).map(H::handle) else {
        return without_handle(Err);
    };
    guarded(|| body(handle)).unwrap_or_else(|error| handle.error.borrow_mut().insert(error).kind() as i32)
}

fn busy<T>() -> Result<T> {
    refuse!(WrongMoment, "A callback cannot use the handle that called it.")
}

/// A call that may change the object.
pub unsafe fn change<H: Opaque, C: Code>(
    handle: *mut H,
    body: impl FnOnce(&mut H::Object) -> Result<C>,
) -> i32 {
    let changing = |handle: &Handle<H::Object>| {
        let done = body(&mut *handle.object.try_borrow_mut().or_else(|_| busy())?)?;
        handle.error.take();
        Ok(done.code())
    };
    unsafe { call(handle, changing) }
}

/// A call that only looks. If it succeeds the message stays as it was.
pub unsafe fn inspect<H: Opaque>(handle: *const H, body: impl FnOnce(&H::Object) -> Result<()>) -> i32 {
    unsafe { call(handle, |handle| body(&*handle.object.try_borrow().or_else(|_| busy())?).map(Code::code)) }
}

/// A call that stores in `value` what `read` finds under `name`.
pub unsafe fn get<H: Opaque, T>(
    handle: *const H,
    name: *const c_char,
    value: *mut T,
    read: impl FnOnce(&H::Object, &str) -> Result<T>,
) -> i32 {
    unsafe {
        inspect(handle, |object| {
            *required("The place for the value", value)? = read(object, &text("The name", name)?)?;
            Ok(())
        })
    }
}

/// The handle's last error, or else what `describe` says of its object.
pub unsafe fn message<H: Opaque>(
    handle: *const H,
    describe: impl FnOnce(&H::Object, &mut dyn Write) -> Result<()>,
) -> *const c_char {
    let Some(handle) = (unsafe { handle.as_ref() }).map(H::handle) else {
        return ORPHAN_MESSAGE.with_borrow(|message| match message.is_empty() {
            true => c"No call without a handle has failed on this thread.".as_ptr(),
            false => message.as_c_str().as_ptr(),
        });
    };
    let mut text = handle.text.borrow_mut();
    text.clear();
    let described = guarded(|| match handle.error.borrow().clone() {
        Some(error) => Err(error),
        None => describe(&*handle.object.try_borrow().or_else(|_| busy())?, &mut *text),
    });
    described.unwrap_or_else(|error| write_error(&error, &mut text));
    text.as_c_str().as_ptr()
}

pub unsafe fn required<'a, T>(name: &str, pointer: *mut T) -> Result<&'a mut T> {
    unsafe { pointer.as_mut() }.map_or_else(|| refuse!(BadArgument, "{name} is NULL."), Ok)
}

pub unsafe fn text<'a>(name: &str, pointer: *const c_char) -> Result<Cow<'a, str>> {
    match pointer.is_null() {
        true => refuse!(BadArgument, "{name} is NULL."),
        false => {
            let text = unsafe { CStr::from_ptr(pointer) };
            // A byte that is not UTF-8 is replaced by three, in a copy that grows by doubling.
            let copy = |_| heap::require_room(9 * text.count_bytes()).map(|()| text.to_string_lossy());
            text.to_str().map(Cow::Borrowed).or_else(copy)
        }
    }
}

pub fn size(name: &str, value: i64) -> Result<usize> {
    usize::try_from(value).map_err(|_| refusal!(BadArgument, "{name} is {value}; it must not be negative."))
}

pub unsafe fn optional_array<'a, T>(pointer: *const T, n: usize) -> Option<&'a [T]> {
    (!pointer.is_null()).then(|| unsafe { slice::from_raw_parts(pointer, n) })
}

pub unsafe fn array<'a, T>(name: &str, pointer: *mut T, n: usize) -> Result<&'a mut [T]> {
    match n {
        0 => Ok(&mut []),
        _ => unsafe { required(name, pointer).map(|_| slice::from_raw_parts_mut(pointer, n)) },
    }
}

/// Refuses `arrays` that overlap. Each has a name, an address and a length.
pub fn check_apart<T>(arrays: &[(&str, *mut T, usize)]) -> Result<()> {
    let begins_in = |start: *mut T, other: *mut T, len: usize| {
        !other.is_null()
            && start.addr().checked_sub(other.addr()).is_some_and(|gap| gap / size_of::<T>() < len)
    };
    for (k, &(second, b, b_len)) in arrays.iter().enumerate() {
        if let Some((first, ..)) =
            arrays[..k].iter().find(|&&(_, a, a_len)| begins_in(b, a, a_len) || begins_in(a, b, b_len))
        {
            return refuse!(BadArgument, "The arrays {first} and {second} overlap.");
        }
    }
    Ok(())
}

/// The caller's x, f and g.
pub unsafe fn point<'a, T>(
    n: usize,
    x: *mut T,
    f: *mut T,
    g: *mut T,
) -> Result<(&'a mut [T], &'a mut T, &'a mut [T])> {
    check_apart(&[("x", x, n), ("g", g, n)])?;
    unsafe { Ok((array("x", x, n)?, required("f", f)?, array("g", g, n)?)) }
}

/// The pointer that a callback gets back.
#[derive(Clone, Copy)]
pub struct Context(pub *mut c_void);

// SAFETY: callbacks run on the thread that is calling the solver, as the caller arranges.
unsafe impl Send for Context {}

impl Context {
    pub fn get(self) -> *mut c_void {
        self.0
    }
}
