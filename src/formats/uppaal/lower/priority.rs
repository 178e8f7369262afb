//! The priorities of channels, as in `chan priority a < default < b;`.

use super::operand::Form;
use super::{Checked, Lowering};
use crate::base::Diagnostic;
use crate::formats::uppaal::syntax::ast;
use crate::network::ChannelPriorities;
use crate::network::Type;

impl Lowering<'_> {
    pub(super) fn channel_priorities(&mut self, model: &ast::Model) -> Checked<ChannelPriorities> {
        let mut priorities = ChannelPriorities::new();
        for item in &model.items {
            let ast::Item::ChannelPriority(levels) = item else { continue };
            if let Some(channel) =
                levels.iter().flatten().flatten().next().filter(|_| !priorities.is_empty())
            {
                return Err(Diagnostic::at(
                    channel.span,
                    "a model can have only one `chan priority`",
                ));
            }
            // Without `default`, all other channels share the lowest level.
            let default =
                levels.iter().position(|level| level.iter().any(Option::is_none)).unwrap_or(0)
                    as i32;
            for (level, channels) in (-default..).zip(levels) {
                channels
                    .iter()
                    .flatten()
                    .try_for_each(|channel| self.prioritise(channel, level, &mut priorities))?;
            }
        }
        Ok(priorities)
    }

    fn prioritise(
        &mut self,
        channels: &ast::Expr,
        level: i32,
        priorities: &mut ChannelPriorities,
    ) -> Checked<()> {
        let operand = self.operand(channels)?;
        let is_channel = operand.ty.scalars().iter().all(|(_, ty)| matches!(ty, Type::Channel(_)));
        let (true, Form::Place { place, .. }) = (is_channel, &operand.form) else {
            return Err(self.mismatch(&operand, "a channel"));
        };
        self.require_constant(&place.locator(), channels.span)?;
        let first = self.run(&place.locator())?.address();
        priorities.extend((0..operand.ty.cells()).map(|offset| (first.plus(offset), level)));
        Ok(())
    }
}
