//! `m1qn3_` of M1QN3 3.3, by Gilbert and Lemaréchal. Each call takes the solve out of `iz` and `dz`, advances it to the
//! next `indic`, and puts it back. Direct communication is a loop around that.

mod arguments;
mod ending;
mod engine;
mod helpers;
mod parameters;
mod position;
mod printer;
mod product;
mod protocol;
mod search;
mod two_loop;
mod workspace;

use crate::boundary::{array, shielded};
use crate::widths::{entries, is_single, scalar};
use arguments::Arguments;
use ending::Ending;
use printer::Printer;
use product::{Ctonb, Opaque, Product, Prosca, widened};
use protocol::Request;
use std::ffi::c_void;

type Simul = unsafe extern "C-unwind" fn(
    indic: *mut [i32; 2],
    n: *const [i32; 2],
    x: *mut f64,
    f: *mut f64,
    g: *mut f64,
    izs: *mut c_void,
    rzs: *mut c_void,
    dzs: *mut c_void,
);

/// C callers pass no length of `normtype`, so that is never read. `simul` runs outside the barrier against panics and
/// while nothing is borrowed, so it may read any argument, start another solve, or leave by an exception.
macro_rules! entry_point {
    ($symbol:ident) => {
        #[unsafe(no_mangle)]
        unsafe extern "C-unwind" fn $symbol(
            simul: Option<Simul>,
            prosca: Option<Prosca>,
            ctonb: Option<Ctonb>,
            ctcab: Option<Ctonb>,
            n: *const i32,
            x: *mut f64,
            f: *mut f64,
            g: *mut f64,
            dxmin: *const f64,
            df1: *const f64,
            epsg: *mut f64,
            normtype: *const [u8; 3],
            impres: *const i32,
            io: *const i32,
            imode: *const [i32; 3],
            omode: *mut i32,
            niter: *mut i32,
            nsim: *mut i32,
            iz: *mut [i32; 5],
            dz: *mut f64,
            ndz: *const i32,
            reverse: *mut i32,
            indic: *mut i32,
            izs: *mut c_void,
            rzs: *mut c_void,
            dzs: *mut c_void,
        ) {
            // SAFETY: the arguments are as documented. The arrays are borrowed once their lengths have been checked.
            unsafe {
                let (printer, opaque) = (Printer { level: *impres, unit: *io }, Opaque { izs, rzs, dzs });
                let advance = |reply: Option<i32>| {
                    let outcome = shielded(|| {
                        let (norm, sizes) = arguments::check(*normtype, *impres, *reverse, *n, *ndz, *imode)?;
                        let scalars = [f.cast_const(), dxmin, epsg].map(scalar);
                        let reals = [&scalars[..], &[entries(x, sizes.n), entries(g, sizes.n), scalar(dz)]];
                        if is_single(&[dxmin, epsg], &reals.concat()) {
                            let sentence = "The reals are single precision, and must be double.";
                            return Err(Ending::Misuse(sentence.into()));
                        }
                        let product = Product::new(prosca, ctonb.zip(ctcab), sizes.scaling, opaque)
                            .filter(|_| simul.is_some() || *reverse > 0)
                            .ok_or(Ending::refusal("A procedure that is needed is NULL."))?;
                        let [_, warm, free_call_period] = *imode;
                        let arguments = Arguments {
                            product,
                            sizes,
                            x: array(x, sizes.n),
                            f: &mut *f,
                            g: array(g, sizes.n),
                            dxmin: *dxmin,
                            df1: *df1,
                            epsg: &mut *epsg,
                            norm,
                            printer,
                            is_direct: *reverse == 0,
                            warm: warm != 0,
                            free_call_period,
                            niter: &mut *niter,
                            nsim: &mut *nsim,
                        };
                        protocol::advance(arguments, &mut *iz, array(dz, sizes.ndz), reply)
                    });
                    outcome.unwrap_or_else(|| Err(Ending::refusal("A fault in varmet, or a damaged dz.")))
                };
                let ending = match simul.filter(|_| *reverse == 0) {
                    Some(simul) => communicate_directly(advance, |indic| {
                        simul(indic, &widened(*n), x, f, g, izs, rzs, dzs)
                    }),
                    None => match advance(Some(*indic)) {
                        Ok(request) => return *indic = request as i32,
                        Err(ending) => ending,
                    },
                };
                printer.announce_refusal(&ending);
                *omode = ending.omode();
                if *reverse > 0 {
                    *reverse = -1;
                }
            }
        }
    };
}

entry_point!(m1qn3_);
// The name under which MITgcm's optim_m1qn3 calls it.
entry_point!(m1qn3_offline_);

fn communicate_directly(
    advance: impl Fn(Option<i32>) -> Result<Request, Ending>,
    simulate: impl Fn(&mut [i32; 2]),
) -> Ending {
    let mut reply = None;
    loop {
        let mut indic = match advance(reply) {
            Ok(request) => widened(request as i32),
            Err(ending) => return ending,
        };
        simulate(&mut indic);
        reply = Some(indic[0]);
    }
}
