//! Loading modules, and launching their kernels within the device's limits.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::{Context, Handle, Work, lock, new_handle};
use crate::decode::decode;
use crate::error::{Code, Result, fail};
use crate::machine::{Launch, Shape};
use crate::program::{Kernel, Module};
use crate::v100;

struct Loaded {
    module: Arc<Module>,
    globals: Arc<[u64]>,
    /// A handle for each of the module's kernels.
    functions: Vec<Handle>,
}

pub struct Function {
    pub kernel: Arc<Kernel>,
    pub max_dynamic_shared: usize,
    globals: Arc<[u64]>,
}

impl Function {
    pub fn max_threads(&self) -> u32 {
        self.kernel.bounds.max_threads.unwrap_or(u32::MAX).min(v100::MAX_THREADS_PER_BLOCK)
    }

    fn check(&self, shape: Shape) -> Result {
        let Shape { grid, block, dynamic_shared } = shape;
        let fits =
            |sizes: [u32; 3], limits: [u32; 3]| (0..3).all(|axis| (1..=limits[axis]).contains(&sizes[axis]));
        if !fits(grid, v100::MAX_GRID) {
            fail!(InvalidValue, "a grid of {grid:?} is empty or past the limit of {:?}", v100::MAX_GRID);
        }
        if !fits(block, v100::MAX_BLOCK) || shape.threads() > self.max_threads() {
            fail!(
                InvalidValue,
                "a block of {block:?} is empty or past the limit of {} threads",
                self.max_threads()
            );
        }
        if let Some(required) = self.kernel.bounds.block.filter(|&required| required != block) {
            fail!(InvalidValue, "a block of {block:?} is not the required {required:?}");
        }
        if dynamic_shared > self.max_dynamic_shared {
            fail!(
                InvalidValue,
                "{dynamic_shared} bytes of dynamic shared memory are past the limit of {}",
                self.max_dynamic_shared
            );
        }
        Ok(())
    }
}

#[derive(Default)]
pub struct Modules {
    loaded: HashMap<Handle, Loaded>,
    functions: HashMap<Handle, Function>,
}

impl Modules {
    fn get(&self, module: Handle) -> Result<&Loaded> {
        self.loaded.get(&module).ok_or_else(|| Code::InvalidHandle.because("no such module in this context"))
    }

    pub fn find_function(&self, module: Handle, name: &str) -> Result<Handle> {
        let loaded = self.get(module)?;
        let index =
            loaded.module.kernels.iter().position(|kernel| kernel.name == name).ok_or(Code::NotFound)?;
        Ok(loaded.functions[index])
    }

    /// The address and size of a global variable.
    pub fn find_global(&self, module: Handle, name: &str) -> Result<(u64, usize)> {
        let loaded = self.get(module)?;
        let index =
            loaded.module.globals.iter().position(|global| global.name == name).ok_or(Code::NotFound)?;
        Ok((loaded.globals[index], loaded.module.globals[index].size))
    }

    pub fn function(&mut self, function: Handle) -> Result<&mut Function> {
        self.functions
            .get_mut(&function)
            .ok_or_else(|| Code::InvalidHandle.because("no such function in this context"))
    }
}

/// Tests load one text into thousands of contexts, so the last few are kept decoded.
fn decode_cached(text: &str) -> Result<Arc<Module>> {
    static RECENT: Mutex<Vec<(String, Arc<Module>)>> = Mutex::new(Vec::new());
    let mut recent = lock(&RECENT);
    if let Some((_, module)) = recent.iter().find(|(known, _)| known == text) {
        return Ok(module.clone());
    }
    let module = Arc::new(decode(text)?);
    recent.truncate(7);
    recent.insert(0, (text.into(), module.clone()));
    Ok(module)
}

impl Context {
    pub fn load_module(&mut self, text: &str) -> Result<Handle> {
        self.device.settings.check_driver(&[Code::PtxTooNew, Code::NoJit])?;
        self.check_health()?;
        let module = decode_cached(self.device.settings.module.as_deref().unwrap_or(text))?;
        if module.target > self.device.settings.capability {
            fail!(InvalidPtx, "the device is older than sm_{}", module.target);
        }
        for kernel in &module.kernels {
            if kernel.shared_bytes > v100::SHARED_PER_BLOCK
                || kernel.parameter_bytes() > v100::MAX_PARAMETER_BYTES
            {
                fail!(
                    InvalidPtx,
                    "kernel `{}` is past the limit of shared memory or of parameters",
                    kernel.name
                );
            }
        }

        let globals: Arc<[u64]> =
            module.globals.iter().map(|global| self.memory.allocate(global.size, &mut self.random)).collect();
        for (global, &address) in module.globals.iter().zip(&*globals) {
            let bytes = self.memory.range(address, global.size)?;
            bytes.fill(0);
            for (element, &(number, base)) in bytes.chunks_mut(global.element_bytes).zip(&global.initial) {
                let value = number.wrapping_add(base.map_or(0, |index| globals[index]));
                element.copy_from_slice(&value.to_le_bytes()[..global.element_bytes]);
            }
        }

        let functions: Vec<Handle> = module.kernels.iter().map(|_| new_handle()).collect();
        for (kernel, &handle) in module.kernels.iter().zip(&functions) {
            let max_dynamic_shared = v100::SHARED_PER_BLOCK - kernel.shared_bytes;
            let function = Function { kernel: kernel.clone(), max_dynamic_shared, globals: globals.clone() };
            self.modules.functions.insert(handle, function);
        }
        let handle = new_handle();
        self.modules.loaded.insert(handle, Loaded { module, globals, functions });
        Ok(handle)
    }

    pub fn unload_module(&mut self, module: Handle) -> Result {
        self.release(|context| {
            let loaded = context.modules.loaded.remove(&module).ok_or(Code::InvalidHandle)?;
            context.modules.functions.retain(|handle, _| !loaded.functions.contains(handle));
            loaded.globals.iter().try_for_each(|&address| context.memory.free(address))
        })
    }

    /// Queues a kernel. `argument` fills in the bytes of the parameter with an index.
    pub fn launch(
        &mut self,
        function: Handle,
        shape: Shape,
        stream: Handle,
        argument: impl Fn(usize, &mut [u8]),
    ) -> Result {
        let function = self.modules.function(function)?;
        let (kernel, globals) = (function.kernel.clone(), function.globals.clone());
        function.check(shape).map_err(|error| error.at(format_args!("kernel `{}`", kernel.name)))?;
        let mut parameters = vec![0; kernel.parameter_bytes()];
        for (index, range) in kernel.parameters.iter().enumerate() {
            argument(index, &mut parameters[range.clone()]);
        }
        let launch = Launch { kernel, globals, parameters, shape };
        let work = if self.device.launch.strikes() { Work::FailingLaunch } else { Work::Launch(launch) };
        self.submit(stream, work).map(drop)
    }
}
