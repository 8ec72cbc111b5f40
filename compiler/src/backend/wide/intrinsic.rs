//! What x86 can do and Cranelift's IR cannot say, written as calls to imported names.

use cranelift_codegen::ir::{AbiParam, ExtFuncData, ExternalName, FuncRef, InstBuilder, Signature, Type, Value, types};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FunctionBuilder;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// The type of an AVX-512 mask register. Its bits beyond a vector's lanes may be anything.
pub const MASK: Type = types::I8X2;

/// A mask is a [`MASK`] with AVX-512, and with AVX2 a vector whose lanes count by their signs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Intrinsic {
    /// `base, offsets, mask`: the words at these signed offsets, and zeros outside the mask.
    Gather,
    /// `address, mask, words`.
    MaskedStore,

    /// `values, counts`, lane by lane. Each count is below the lane's width.
    ShiftLeft,
    ShiftRight,
    ShiftRightSigned,
    /// The whole products of the low words of 64-bit lanes.
    MultiplyLowWords {
        signed: bool,
    },
    /// Multiplies signed 16-bit lanes, and adds neighbours into words.
    MultiplyAddPairs,
    /// Of floats, in scalars too. The second operand if the two are unordered or equal.
    Min,
    Max,

    /// `a, b, indices`: words of `a` followed by `b`, chosen by a `vconst`.
    Shuffle,
    /// `words, indices`: chosen at run time, modulo their number.
    Permute,
    /// `low, high`: a vector of twice the size.
    Join,
    LowHalf,
    HighHalf,

    /// As many lanes, but wider. Only words can be extended by their sign.
    Extend {
        signed: bool,
    },
    /// Words as their low 8 or 16 bits.
    Truncate,
    /// The low 16 bits of all words, followed by their high 16 bits.
    SortHalves,
    /// As many lanes, between doubles and floats or signed words, and between floats and halves in `i16` lanes.
    Convert,

    /// The lanes of a comparison, or the signs of other words, as a [`MASK`].
    ToMask,
    /// A [`MASK`] as lanes of equal bits.
    FromMask,
    /// `mask, if_set, if_clear`, with a [`MASK`].
    Blend,
    /// Moves a [`MASK`]'s bits up by so many, or down if it is negative.
    ShiftMask(i8),
}

/// The intrinsics that one function has imported.
#[derive(Default)]
pub struct Intrinsics {
    imported: FxHashMap<(Intrinsic, SmallVec<[Type; 4]>), FuncRef>,
    meanings: FxHashMap<FuncRef, Intrinsic>,
}

impl Intrinsics {
    /// Gives the result, if it has a type.
    pub fn call(
        &mut self,
        f: &mut FunctionBuilder,
        intrinsic: Intrinsic,
        args: &[Value],
        result: Option<Type>,
    ) -> Option<Value> {
        let types = args.iter().map(|&arg| f.func.dfg.value_type(arg)).chain(result).collect();
        let callee = *self.imported.entry((intrinsic, types)).or_insert_with_key(|(_, types)| {
            let [params, returns] = <[_; 2]>::from(types.split_at(args.len()))
                .map(|types| types.iter().map(|&ty| AbiParam::new(ty)).collect());
            let signature = f.import_signature(Signature { params, returns, call_conv: CallConv::Fast });
            let name = ExternalName::testcase(format!("{intrinsic:?}").replace(' ', ""));
            let callee = f.import_function(ExtFuncData { name, signature, colocated: true, patchable: false });
            self.meanings.insert(callee, intrinsic);
            callee
        });
        let call = f.ins().call(callee, args);
        f.inst_results(call).first().copied()
    }

    pub fn meaning(&self, callee: FuncRef) -> Option<Intrinsic> {
        self.meanings.get(&callee).copied()
    }
}
