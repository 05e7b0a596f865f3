//! The choice of instruction set, and what depends on it.

use fearless_simd::Level;

/// Names a lower level than the machine's best, for comparisons and checks.
const VARIABLE: &str = "IMPLICITIZE_SIMD";

/// The levels that this machine has, with their names, the best first.
pub(crate) fn available() -> Vec<(&'static str, Level)> {
    let best = Level::new();
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let lower = [
        ("avx512", best.as_avx512().map(Level::Avx512)),
        ("avx2", best.as_avx2().map(Level::Avx2)),
        ("sse4.2", best.as_sse4_2().map(Level::Sse4_2)),
        ("sse2", best.as_sse2().map(Level::Sse2)),
    ];
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    let lower: [(&str, Option<Level>); 0] = [];
    let named: Vec<_> = lower.into_iter().filter_map(|(name, level)| Some((name, level?))).collect();
    if named.is_empty() { vec![("native", best)] } else { named }
}

/// The level that the environment names, if the machine has it, and otherwise the best.
pub(crate) fn chosen() -> (&'static str, Level) {
    let levels = available();
    let wanted = std::env::var(VARIABLE).unwrap_or_default();
    *levels.iter().find(|(name, _)| *name == wanted).unwrap_or(&levels[0])
}

/// Asks for some memory to be brought into the cache, where the instruction set allows.
#[inline(always)]
pub(crate) fn prefetch<T: ?Sized>(level: Level, value: &T) {
    prefetch_from(level, value, size_of_val(value));
}

/// The same for so many bytes from a value on, which may reach beyond it. A constant length takes no branch.
#[inline(always)]
pub(crate) fn prefetch_from<T: ?Sized>(level: Level, value: &T, bytes: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse2) = level.as_sse2() {
        const CACHE_LINE: usize = 64;
        fearless_simd::kernel!(
            #[inline(always)]
            fn cache_line(_sse2: Sse2, address: *const i8) {
                std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address);
            }
        );
        for k in 0..bytes.div_ceil(CACHE_LINE) {
            cache_line(sse2, std::ptr::from_ref(value).cast::<i8>().wrapping_add(k * CACHE_LINE));
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (level, value, bytes);
}
