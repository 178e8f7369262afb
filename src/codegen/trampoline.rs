//! Code that calls a C function whose signature is known only when the model is read.

use cranelift_codegen::ir::{AbiParam, InstBuilder, MemFlagsData, Signature, Value, types};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_module::Module;

use super::compile::{CompileError, new_module};
use crate::network::native::{CParameter, CSignature, CType};

/// Compiles `void (uint64_t *slots)`. Each argument lies at the start of its slot, and the result is
/// left at the start of the next. The code is never freed.
pub fn compile(function: usize, signature: &CSignature) -> Result<*const u8, CompileError> {
    let mut module = new_module()?;
    let (mut context, mut scratch) = (module.make_context(), FunctionBuilderContext::new());
    context.func.signature.params.push(AbiParam::new(types::I64));
    let id = module.declare_anonymous_function(&context.func.signature)?;
    let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
    emit(&mut builder, function, abi(signature, module.make_signature()));
    builder.finalize(module.target_config());
    module.define_function(id, &mut context)?;
    module.finalize_definitions()?;
    let code = module.get_finalized_function(id);
    std::mem::forget(module);
    Ok(code)
}

fn abi(signature: &CSignature, mut abi: Signature) -> Signature {
    let by_value = |ty| match ty {
        CType::Bool => AbiParam::new(types::I8).uext(),
        CType::Int => AbiParam::new(types::I32).sext(),
        CType::Double => AbiParam::new(types::F64),
        CType::Text => AbiParam::new(types::I64),
    };
    let passed = |it: &CParameter| it.length.map_or(by_value(it.ty), |_| AbiParam::new(types::I64));
    abi.params.extend(signature.parameters.iter().map(passed));
    abi.returns.extend(signature.result.map(by_value));
    abi
}

fn emit(builder: &mut FunctionBuilder, function: usize, abi: Signature) {
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    let (slots, flags) = (builder.block_params(entry)[0], MemFlagsData::trusted());
    let load =
        |(slot, it): (i32, &AbiParam)| builder.ins().load(it.value_type, flags, slots, 8 * slot);
    let arguments: Vec<Value> = (0..).zip(&abi.params).map(load).collect();
    let (callee, abi) =
        (builder.ins().iconst(types::I64, function as i64), builder.import_signature(abi));
    let call = builder.ins().call_indirect(abi, callee, &arguments);
    if let Some(&result) = builder.inst_results(call).first() {
        builder.ins().store(flags, result, slots, 8 * arguments.len() as i32);
    }
    builder.ins().return_(&[]);
    builder.seal_all_blocks();
}
