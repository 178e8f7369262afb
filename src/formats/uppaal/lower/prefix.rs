//! The prefixes `const` and `meta`, which a type's name keeps, and those of channels and clocks.

use std::ops::Range;

use super::Lowering;
use super::scope::Symbol;
use crate::formats::uppaal::syntax::ast::{self, Qualifiers, TypeKind};
use crate::network::{ChannelKind, Type};

/// What a written type says of a variable, beyond the values that it holds.
#[derive(Clone, Debug, Default)]
pub struct Prefixes {
    pub is_constant: bool,
    pub meta: Meta,
}

/// Which parts of a value are `meta`. The elements of an array are all alike.
#[derive(Clone, Debug, Default)]
pub enum Meta {
    #[default]
    None,
    Whole,
    Fields(std::sync::Arc<[Meta]>),
}

impl Meta {
    /// The cells of those parts in a value of this type, in order.
    pub fn cells(&self, ty: &Type) -> Vec<Range<u32>> {
        let mut cells = Vec::new();
        self.collect(ty, 0, &mut cells);
        cells
    }

    fn collect(&self, ty: &Type, mut offset: u32, cells: &mut Vec<Range<u32>>) {
        match (self, ty) {
            (Self::Whole, _) => cells.push(offset..offset + ty.cells()),
            (Self::Fields(_), Type::Array(indices, element)) => {
                let offsets = (0..indices.count() as u32).map(|at| offset + at * element.cells());
                offsets.for_each(|offset| self.collect(element, offset, cells));
            }
            (Self::Fields(parts), Type::Record(fields)) => {
                for (part, (_, field)) in parts.iter().zip(fields.iter()) {
                    part.collect(field, offset, cells);
                    offset += field.cells();
                }
            }
            _ => {}
        }
    }
}

impl Lowering<'_> {
    pub(super) fn prefixes(&self, ty: &ast::Type) -> Prefixes {
        let inner = match &ty.kind {
            TypeKind::Named(name)
                if let Some(Symbol::Type(_, own)) = self.scopes.find(&name.text) =>
            {
                own.clone()
            }
            TypeKind::Struct(groups) => {
                Prefixes { is_constant: false, meta: self.meta_fields(groups) }
            }
            _ => Prefixes::default(),
        };
        Prefixes {
            is_constant: inner.is_constant || ty.qualifiers.constant,
            meta: if ty.qualifiers.meta { Meta::Whole } else { inner.meta },
        }
    }

    fn meta_fields(&self, groups: &[ast::Variables]) -> Meta {
        let of_group =
            |group: &ast::Variables| vec![self.prefixes(&group.ty).meta; group.declarators.len()];
        let fields: Vec<Meta> = groups.iter().flat_map(of_group).collect();
        if fields.iter().all(|field| matches!(field, Meta::None)) {
            Meta::None
        } else {
            Meta::Fields(fields.into())
        }
    }
}

/// The type with `urgent`, `broadcast` and `hybrid` applied to it, or why they cannot be.
pub fn qualified(ty: &Type, qualifiers: Qualifiers) -> Result<Type, &'static str> {
    let Qualifiers { constant, meta, urgent, broadcast, hybrid } = qualifiers;
    match ty {
        _ if (constant || meta) && !ty.is_data() => {
            Err("only numbers and booleans can be `const` or `meta`")
        }
        _ if !urgent && !broadcast && !hybrid => Ok(ty.clone()),
        Type::Array(indices, element) => {
            Ok(Type::Array(*indices, qualified(element, qualifiers)?.into()))
        }
        Type::Channel(own) if !hybrid => Ok(Type::Channel(ChannelKind {
            urgent: own.urgent || urgent,
            broadcast: own.broadcast || broadcast,
        })),
        _ if urgent || broadcast => Err("only a `chan` can be `urgent` or `broadcast`"),
        Type::Clock { .. } => Ok(Type::Clock { hybrid }),
        _ => Err("only a `clock` can be `hybrid`"),
    }
}
