"""This module describes some GPUs to XLA, so that it can compile for one that is absent.

The figures are those that NVIDIA publishes for each card and its compute capability.
"""

from typing import NamedTuple

_KIB, _MIB, _GIB = 2**10, 2**20, 2**30


class Gpu(NamedTuple):
    """A GPU has the figures by which XLA chooses its fusions and their tiles."""

    title: str
    capability: tuple[int, int]  # the compute capability
    multiprocessors: int
    lanes: int  # float32 units in a multiprocessor
    threads: int  # resident in a multiprocessor, at most
    shared_kib: int  # shared memory in a multiprocessor
    gigahertz: float  # the boost clock
    memory_gib: int
    gigabytes_a_second: int  # the memory's bandwidth
    cache_mib: int  # of level 2

    def target_config(self) -> str:
        """Return the GPU as XLA's `GpuTargetConfigProto`, in text form."""
        major, minor = self.capability
        reserved = _KIB * (major >= 8)  # of the shared memory, for each block
        fields = {
            "core_count": self.multiprocessors,
            "fpus_per_core": self.lanes,
            "threads_per_core_limit": self.threads,
            "shared_memory_per_core": self.shared_kib * _KIB,
            "shared_memory_per_block_optin": self.shared_kib * _KIB - reserved,
            "clock_rate_ghz": self.gigahertz,
            "device_memory_size": self.memory_gib * _GIB,
            "memory_bandwidth": self.gigabytes_a_second * 10**9,
            "l2_cache_size": self.cache_mib * _MIB,
            "cuda_compute_capability": f"{{ major: {major} minor: {minor} }}",
        }
        info = " ".join(f"{name}: {value}" for name, value in (fields | _CUDA_LIMITS).items())
        names = f'platform_name: "CUDA" device_description_str: "{self.title}"'
        return f"{names} gpu_device_info {{ {info} }}"


# These are the same for every compute capability here.
_CUDA_LIMITS = {
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "shared_memory_per_block": 48 * _KIB,
    "registers_per_core_limit": 2**16,
    "registers_per_block_limit": 2**16,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
}

GPUS = {
    "T4": Gpu("NVIDIA T4", (7, 5), 40, 64, 1024, 64, 1.59, 16, 320, 4),
    "L4": Gpu("NVIDIA L4", (8, 9), 58, 128, 1536, 100, 2.04, 24, 300, 48),
    "A100": Gpu("NVIDIA A100 SXM 80GB", (8, 0), 108, 64, 2048, 164, 1.41, 80, 2039, 40),
    "H100": Gpu("NVIDIA H100 SXM 80GB", (9, 0), 132, 128, 2048, 228, 1.98, 80, 3350, 50),
}
