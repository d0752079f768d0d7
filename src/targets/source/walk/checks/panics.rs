//! Calls of the clocks and threads of `std` on WebAssembly without a system.

use crate::project::syntax::Token;
use crate::targets::source::analysis::PanickingCall;
use crate::targets::source::configs::ConfigSet;
use crate::targets::source::walk::{CrateWalker, WalkContext};

impl CrateWalker<'_> {
    /// In `configs`, the path that ends in `name` is surely compiled and means this function. Each
    /// configuration keeps the first call of each function.
    pub fn note_panicking_call(
        &mut self,
        function: &str,
        name: Token,
        configs: &ConfigSet,
        context: WalkContext,
    ) {
        let cfgs = &self.crate_cfgs;
        let mut configs = configs & &cfgs.of_target("target_family", Some("wasm")).surely;
        configs = &configs & &cfgs.of_target("target_os", Some("unknown")).surely;
        for (_, known) in
            self.analysis.panicking_calls.iter().filter(|it| it.0.function == function)
        {
            configs -= known;
        }
        // A `std` that was built with atomics can wait.
        if function == "std::thread::sleep" {
            configs -= &cfgs.with_flag(&["+atomics"]);
        }
        if !configs.is_empty()
            && let Some(place) =
                self.source_map.locate(self.foreign_call(name.at, context.call).unwrap_or(name.at))
        {
            let call = PanickingCall { function: function.to_owned(), place };
            self.analysis.panicking_calls.push((call, configs));
        }
    }
}
