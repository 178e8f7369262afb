//! Drives Cranelift over a program's functions and an engine's routines.

use std::collections::HashMap;

use cranelift_codegen::Context;
use cranelift_codegen::ir::{AbiParam, Signature, Type, types};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, default_libcall_names};

use super::emit::{Emitter, machine_type};
use super::executable::Executable;
use super::survey::Survey;
use crate::network::{Expr, FunctionId, Program, Site};

/// What all the functions of one compilation share.
pub struct Unit<'p> {
    pub program: &'p Program,
    pub survey: Survey,
    pub module: JITModule,
    pub functions: HashMap<FunctionId, FuncId>,
    pub sites: Vec<Site>,
}

/// `None` where Cranelift does not support the processor, or the system forbids generated code.
pub fn compile(program: &Program, routines: &[Expr]) -> Option<Executable> {
    let survey = Survey::new(program, routines);
    let mut unit = Unit {
        program,
        survey,
        module: new_module()?,
        functions: HashMap::new(),
        sites: Vec::new(),
    };
    let mut contexts = (unit.module.make_context(), FunctionBuilderContext::new());
    for (id, function) in
        program.functions.iter().enumerate().map(|(id, function)| (FunctionId::new(id), function))
    {
        if unit.survey.needs_code(id) {
            let parameters: Vec<Type> =
                function.parameters.iter().map(|(_, access)| machine_type(*access)).collect();
            let compiled =
                unit.define(&mut contexts, &parameters, |emitter| emitter.function(function))?;
            unit.functions.insert(id, compiled);
        }
    }
    let define = |routine| unit.define(&mut contexts, &[], |emitter| emitter.routine(routine));
    let entries = routines.iter().map(define).collect::<Option<Vec<_>>>()?;
    unit.module.finalize_definitions().ok()?;
    Some(Executable::new(unit.module, &entries, unit.sites, program.initial.len()))
}

fn new_module() -> Option<JITModule> {
    let mut flags = settings::builder();
    let verify = if cfg!(test) { "true" } else { "false" };
    let choices = [
        ("opt_level", "speed"),
        ("enable_verifier", verify),
        ("unwind_info", "false"),
        ("is_pic", "false"),
    ];
    for (name, value) in choices {
        flags.set(name, value).ok()?;
    }
    let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
    (isa.pointer_type() == types::I64)
        .then(|| JITModule::new(JITBuilder::with_isa(isa, default_libcall_names())))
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
    ) -> Option<FuncId> {
        let signature = self.signature([&[types::I64; 2], parameters].concat(), types::I64);
        let id = self.module.declare_anonymous_function(&signature).ok()?;
        context.func.signature = signature;
        let mut emitter = Emitter::new(self, FunctionBuilder::new(&mut context.func, scratch));
        body(&mut emitter);
        emitter.finish();
        let defined = self.module.define_function(id, context);
        debug_assert!(defined.is_ok(), "{defined:?}");
        self.module.clear_context(context);
        defined.ok().map(|()| id)
    }
}
