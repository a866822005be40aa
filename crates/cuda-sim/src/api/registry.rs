//! The process's devices and contexts, and which of them each thread is using.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use crate::driver::{Context, Device, Handle, Settings, lock, new_handle};
use crate::error::{Code, Result, fail};

/// A `CUdevice`. 0 is the device that the environment describes, and the others belong to tests.
pub type DeviceId = i32;

struct DeviceEntry {
    device: Arc<Device>,
    /// The handle of the primary context stays the same when the context is destroyed and made again.
    primary: Handle,
    retained: u32,
}

struct Registry {
    devices: BTreeMap<DeviceId, DeviceEntry>,
    contexts: BTreeMap<Handle, (DeviceId, Arc<Mutex<Context>>)>,
}

static REGISTRY: Mutex<Registry> =
    Mutex::new(Registry { devices: BTreeMap::new(), contexts: BTreeMap::new() });

thread_local! {
    static OWN_DEVICE: Cell<DeviceId> = const { Cell::new(0) };
    /// Apart from `SUSPENDED`, so that it can still be read while the thread's destructors run.
    static CURRENT: Cell<Handle> = const { Cell::new(0) };
    static SUSPENDED: RefCell<Vec<Handle>> = const { RefCell::new(Vec::new()) };
}

impl Registry {
    fn add_device(&mut self, id: DeviceId, settings: Settings) -> Result {
        let device = Arc::new(Device::new(settings)?);
        self.devices.insert(id, DeviceEntry { device, primary: new_handle(), retained: 0 });
        Ok(())
    }

    fn device(&mut self, id: DeviceId) -> Result<&mut DeviceEntry> {
        let entry = self.devices.get_mut(&id).ok_or(if id == 0 {
            Code::NotInitialized
        } else {
            Code::InvalidDevice
        })?;
        entry.device.settings.check_driver(&[Code::StubLibrary, Code::DriverMismatch])?;
        if entry.device.settings.present { Ok(entry) } else { Err(Code::NoDevice.into()) }
    }

    fn add_context(&mut self, id: DeviceId, handle: Handle) -> Result<Handle> {
        let device = self.device(id)?.device.clone();
        self.contexts.entry(handle).or_insert_with(|| (id, Arc::new(Mutex::new(Context::new(device)))));
        Ok(handle)
    }
}

pub fn initialize() -> Result {
    let mut registry = lock(&REGISTRY);
    if OWN_DEVICE.get() == 0 && !registry.devices.contains_key(&0) {
        registry.add_device(0, Settings::from_environment()?)?;
    }
    registry.device(OWN_DEVICE.get()).map(drop)
}

/// Gives the calling thread a new device, or with `None` the process's device again.
pub fn configure(settings: Option<Settings>) -> Result {
    let mut id = 0;
    if let Some(settings) = settings {
        let mut registry = lock(&REGISTRY);
        id = registry.devices.last_key_value().map_or(1, |(last, _)| last + 1);
        registry.add_device(id, settings)?;
    }
    OWN_DEVICE.set(id);
    Ok(())
}

/// The one device that the calling thread sees.
pub fn visible_device() -> Result<DeviceId> {
    device(OWN_DEVICE.get()).map(|_| OWN_DEVICE.get())
}

pub fn device(id: DeviceId) -> Result<Arc<Device>> {
    Ok(lock(&REGISTRY).device(id)?.device.clone())
}

pub fn retain_primary(id: DeviceId) -> Result<Handle> {
    let mut registry = lock(&REGISTRY);
    let entry = registry.device(id)?;
    entry.device.settings.check_driver(&[Code::DeviceBusy])?;
    entry.retained += 1;
    let primary = entry.primary;
    registry.add_context(id, primary)
}

pub fn release_primary(id: DeviceId) -> Result {
    let mut registry = lock(&REGISTRY);
    let entry = registry.device(id)?;
    entry.retained = entry
        .retained
        .checked_sub(1)
        .ok_or_else(|| Code::InvalidContext.because("the context is not retained"))?;
    if let DeviceEntry { retained: 0, primary, .. } = *entry {
        registry.contexts.remove(&primary);
    }
    Ok(())
}

pub fn reset_primary(id: DeviceId) -> Result {
    let mut registry = lock(&REGISTRY);
    let primary = registry.device(id)?.primary;
    if registry.contexts.remove(&primary).is_some() {
        registry.add_context(id, primary)?;
    }
    Ok(())
}

pub fn create_context(id: DeviceId) -> Result<Handle> {
    lock(&REGISTRY).add_context(id, new_handle()).inspect(|&handle| push(handle))
}

pub fn destroy_context(handle: Handle) -> Result {
    lock(&REGISTRY).contexts.remove(&handle).ok_or(Code::InvalidContext)?;
    if current() == handle {
        pop();
    }
    Ok(())
}

pub fn current() -> Handle {
    CURRENT.get()
}

pub fn set_current(handle: Handle) {
    CURRENT.set(handle);
}

pub fn push(handle: Handle) {
    SUSPENDED.with_borrow_mut(|stack| stack.push(CURRENT.replace(handle)));
}

pub fn pop() -> Handle {
    CURRENT.replace(SUSPENDED.try_with(|stack| stack.borrow_mut().pop()).ok().flatten().unwrap_or(0))
}

fn current_context() -> Result<(DeviceId, Arc<Mutex<Context>>)> {
    let Some(entry) = lock(&REGISTRY).contexts.get(&current()).cloned() else {
        fail!(InvalidContext, "the thread has no current context, or it has been destroyed");
    };
    Ok(entry)
}

pub fn current_device() -> Result<DeviceId> {
    Ok(current_context()?.0)
}

pub fn with_context<T>(action: impl FnOnce(&mut Context) -> Result<T>) -> Result<T> {
    let (_, context) = current_context()?;
    action(&mut lock(&context))
}
