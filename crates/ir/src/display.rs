//! A readable listing of a body, for tests and debugging.

use std::fmt::{Display, Formatter, Result};

use crate::{BlockId, Body, Op, Value};

impl Display for Value {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        write!(out, "v{}", self.0)
    }
}

impl Display for BlockId {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        write!(out, "b{}", self.0)
    }
}

impl Display for Body {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        for id in self.block_ids() {
            let block = self.block(id);
            writeln!(out, "{id}: from {:?}", block.predecessors.iter().map(|from| from.0).collect::<Vec<_>>())?;
            for value in block.values() {
                write!(out, "  {value} = ")?;
                match self.op(value) {
                    Op::Call(call) => {
                        let method = &call.method;
                        write!(out, "{:?} {}.{}{}", call.kind, method.owner, method.name, method.descriptor)?;
                        call.args.iter().try_for_each(|arg| write!(out, " {arg}"))?;
                    }
                    other => write!(out, "{other:?}")?,
                }
                writeln!(out, "  ; line {}", self.inst(value).position.line)?;
            }
            writeln!(out, "  {:?}", block.terminator)?;
            for handler in &block.handlers {
                writeln!(out, "  catch {} -> {}", handler.class.as_deref().unwrap_or("any"), handler.block)?;
            }
        }
        Ok(())
    }
}
