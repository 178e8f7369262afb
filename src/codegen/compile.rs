//! Drives Cranelift over a program's functions and an engine's routines.

use std::collections::HashMap;

use cranelift_codegen::Context;
use cranelift_codegen::ir::{AbiParam, Signature, Type, types};
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, ModuleError, default_libcall_names};

use super::call_graph::CallGraph;
use super::emit::{Emitter, machine_type};
use super::executable::Executable;
use crate::network::{Expr, FunctionId, Program, Site, Violation, validate_routines};

/// What all the functions of one compilation share.
pub struct Unit<'p> {
    pub program: &'p Program,
    pub call_graph: CallGraph,
    pub module: JITModule,
    pub functions: HashMap<FunctionId, FuncId>,
    pub sites: Vec<Site>,
}

/// Why there is no machine code. It displays as a clause for the note of an answer.
#[derive(Debug, thiserror::Error)]
pub enum CompileError {
    #[error("the code failed validation ({0})")]
    Invalid(#[from] Violation),
    #[error("there is no back end for this processor ({0})")]
    NoBackend(String),
    #[error("the system refused executable memory ({0})")]
    NoExecutableMemory(String),
    #[error("the model is too large for that to pay")]
    TooLarge,
    #[error("the compiler failed ({0})")]
    Failed(String),
}

impl From<ModuleError> for CompileError {
    fn from(error: ModuleError) -> Self {
        match error {
            ModuleError::Allocation { err } => Self::NoExecutableMemory(err.to_string()),
            ModuleError::Backend(error) => Self::NoExecutableMemory(error.root_cause().to_string()),
            other => Self::Failed(other.to_string()),
        }
    }
}

/// Compiles routines, once the validator has found them safe to run.
pub fn compile(program: &Program, routines: &[Expr]) -> Result<Executable, CompileError> {
    let validity = validate_routines(program, routines);
    // An engine that writes invalid code must fail its tests. Only unit tests do so on purpose.
    debug_assert!(cfg!(test) || validity.is_ok(), "{validity:?}");
    validity?;
    let call_graph = CallGraph::new(program, routines);
    if call_graph.is_too_large(routines.len()) {
        return Err(CompileError::TooLarge);
    }
    let mut unit = Unit {
        program,
        call_graph,
        module: new_module()?,
        functions: HashMap::new(),
        sites: Vec::new(),
    };
    let mut contexts = (unit.module.make_context(), FunctionBuilderContext::new());
    for (id, function) in
        program.functions.iter().enumerate().map(|(id, function)| (FunctionId::new(id), function))
    {
        if unit.call_graph.needs_code(id) {
            let parameters: Vec<Type> =
                function.parameters.iter().map(|(_, access)| machine_type(*access)).collect();
            let compiled =
                unit.define(&mut contexts, &parameters, |emitter| emitter.function(function))?;
            unit.functions.insert(id, compiled);
        }
    }
    let define = |routine| unit.define(&mut contexts, &[], |emitter| emitter.routine(routine));
    let entries = routines.iter().map(define).collect::<Result<Vec<_>, _>>()?;
    unit.module.finalize_definitions()?;
    Ok(Executable::new(unit.module, &entries, unit.sites, program.initial.len()))
}

pub fn new_module() -> Result<JITModule, CompileError> {
    let mut flags = settings::builder();
    let verify = if cfg!(test) { "true" } else { "false" };
    let choices = [
        ("opt_level", "speed"),
        ("enable_verifier", verify),
        ("unwind_info", "false"),
        ("is_pic", "false"),
    ];
    for (name, value) in choices {
        flags.set(name, value).map_err(|error| CompileError::Failed(error.to_string()))?;
    }
    let isa = native_isa(settings::Flags::new(flags)).map_err(CompileError::NoBackend)?;
    let mut builder = JITBuilder::with_isa(isa, default_libcall_names());
    // Cranelift calls this on a processor that lacks the instruction.
    builder.symbol("fma", crate::network::Maths::FMA.apply as *const u8);
    Ok(JITModule::new(builder))
}

fn native_isa(flags: settings::Flags) -> Result<OwnedTargetIsa, String> {
    let isa = cranelift_native::builder()?.finish(flags).map_err(|error| error.to_string())?;
    if isa.pointer_type() == types::I64 { Ok(isa) } else { Err("it is not a 64-bit one".into()) }
}

impl Unit<'_> {
    pub fn signature(&self, parameters: impl IntoIterator<Item = Type>, result: Type) -> Signature {
        let mut signature = self.module.make_signature();
        signature.params.extend(parameters.into_iter().map(AbiParam::new));
        signature.returns.push(AbiParam::new(result));
        signature
    }

    /// Every function takes the memory and the random stream first, and returns a cell.
    fn define(
        &mut self,
        (context, scratch): &mut (Context, FunctionBuilderContext),
        parameters: &[Type],
        body: impl FnOnce(&mut Emitter),
    ) -> Result<FuncId, CompileError> {
        let signature = self.signature([&[types::I64; 2], parameters].concat(), types::I64);
        let id = self.module.declare_anonymous_function(&signature)?;
        context.func.signature = signature;
        let mut emitter = Emitter::new(self, FunctionBuilder::new(&mut context.func, scratch));
        body(&mut emitter);
        emitter.finish();
        let defined = self.module.define_function(id, context);
        debug_assert!(!matches!(defined, Err(ModuleError::Compilation(_))), "{defined:?}");
        self.module.clear_context(context);
        Ok(defined.map(|()| id)?)
    }
}
