"""The checks of check_toolchains.sh, which installs what they need."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ABSIM = ROOT / "build" / "absim"
TOOLS = Path(sys.argv[1])
CLANG = "clang-19 -x cl -cl-std=CL1.2 -cl-fp32-correctly-rounded-divide-sqrt -O3 -w -S".split()
# Any compiler that disobeyed the library's pragma would fuse this.
CONTRACTION_PROBE = """
#include "library.h"
kernel void probe(global double* x) { x[0] = x[1] * x[2] + x[3]; }
"""


class CheckFailed(Exception):
    pass


@dataclass
class Compiled:
    assembly: str
    registers: dict[str, int] = field(default_factory=dict)
    stack_bytes: dict[str, int] = field(default_factory=dict)  # with spills, by kernel


def run(*command: str | Path, folder: Path, env: dict[str, str] | None = None) -> str:
    done = subprocess.run(
        command, cwd=folder, env=os.environ | (env or {}), capture_output=True, text=True
    )
    if done.returncode != 0:
        raise CheckFailed(f"{command[0]} failed:\n{done.stdout}{done.stderr}")
    return done.stdout + done.stderr


def for_nvidia(source: Path) -> Compiled:
    ptx = source.with_suffix(".ptx")
    target = "-target nvptx64--nvidiacl -march=sm_80 -nogpulib".split()
    library = "-Xclang -mlink-builtin-bitcode -Xclang /usr/lib/clc/nvptx64--nvidiacl.bc".split()
    run(*CLANG, *target, *library, source, "-o", ptx, folder=source.parent)
    compiled = Compiled(ptx.read_text())
    # ptxas may fuse any of these that does not name its rounding.
    if loose := re.search(r"\b(mul|add|sub)(\.ftz)?\.f(32|64)\b.*", compiled.assembly):
        raise CheckFailed(f"{source.name} may be contracted: {loose[0]}")
    ptxas = next(TOOLS.glob("lib/*/site-packages/nvidia/cuda_nvcc/bin/ptxas"))
    log = run(ptxas, "-v", "-arch=sm_80", ptx, "-o", os.devnull, folder=source.parent)
    entry = r"entry function '(\w+)'.*?(\d+) bytes stack frame.*?Used (\d+) registers"
    for kernel, stack, registers in re.findall(entry, log, re.DOTALL):
        compiled.stack_bytes[kernel], compiled.registers[kernel] = int(stack), int(registers)
    return compiled


def for_amd(source: Path) -> Compiled:
    assembly = source.with_suffix(".s")
    library = next(Path("/usr/lib").glob("*/amdgcn/bitcode"))
    target = "-target amdgcn-amd-amdhsa -mcpu=gfx90a -mcode-object-version=4".split()
    options = *target, f"--rocm-device-lib-path={library}"
    run(*CLANG, *options, source, "-o", assembly, folder=source.parent)
    compiled = Compiled(assembly.read_text())
    entry = r"\.private_segment_fixed_size: (\d+).*?\.symbol: +(\w+)\.kd.*?\.vgpr_count: +(\d+)"
    for stack, kernel, registers in re.findall(entry, compiled.assembly, re.DOTALL):
        compiled.stack_bytes[kernel], compiled.registers[kernel] = int(stack), int(registers)
    return compiled


def for_intel(source: Path) -> Compiled:
    dump = source.with_suffix(".dump")
    dump.mkdir()
    options = f"-cl-std=CL1.2 -w -I {source.parent}"
    dumping = {"IGC_ShaderDumpEnable": "1", "IGC_DumpToCustomDir": f"{dump}/"}
    command = "ocloc", "compile", "-file", source, "-device", "pvc", "-options", options
    run(*command, folder=dump, env=dumping)
    compiled = Compiled("")
    for path in dump.glob("*.asm"):
        text = path.read_text(errors="replace")
        compiled.assembly += text
        if kernel := re.search(r"//\.kernel (\w+)", text):
            sizes = re.findall(r"//\.(?:spill size|private memory size) (\d+)", text)
            compiled.stack_bytes[kernel[1]] = sum(map(int, sizes))
    return compiled


@dataclass
class Vendor:
    name: str
    compile: Callable[[Path], Compiled]
    product: str  # patterns of instructions on doubles
    fused: str


VENDORS = [
    Vendor("NVIDIA", for_nvidia, r"mul\.rn\.f64", r"fma\.rn\.f64"),
    Vendor("AMD", for_amd, r"v_mul_f64", r"v_fmac?_f64"),
    Vendor("Intel", for_intel, r"\bmul .*:df", r"\bmad .*:df"),
]


def generate(scenario: Path, folder: Path) -> None:
    run(ABSIM, "compile", scenario, "--shape", "gpu", "-o", folder, folder=folder)


def compile_for(vendor: Vendor, source: Path) -> Compiled:
    compiled = vendor.compile(source)
    kernels = set(re.findall(r"^kernel void (\w+)", source.read_text(), re.MULTILINE))
    if missing := kernels - compiled.stack_bytes.keys():
        raise CheckFailed(f"the compiler has said nothing of {', '.join(sorted(missing))}")
    return compiled


def check_engine(vendor: Vendor, scenario: Path, folder: Path) -> str:
    generate(scenario, folder)
    (folder / "probe.cl").write_text(CONTRACTION_PROBE)
    probe = compile_for(vendor, folder / "probe.cl").assembly
    if re.search(vendor.fused, probe) or not re.search(vendor.product, probe):
        raise CheckFailed("a * b + c is contracted")
    stacks = compile_for(vendor, folder / "engine.cl").stack_bytes
    if users := {kernel: size for kernel, size in stacks.items() if size > 0}:
        raise CheckFailed(f"these spill or use a stack, in bytes: {users}")
    return f"{len(stacks)} kernels, no stack and no contraction"


def check_steps(vendor: Vendor, scenario: Path, folder: Path) -> str:
    generate(scenario, folder)
    compiled = compile_for(vendor, folder / "steps.cl")
    stack = f"at most {max(compiled.stack_bytes.values())} bytes of stack"
    return f"{stack}, {max(compiled.registers.values())} registers" if compiled.registers else stack


def check_emulator(scenario: Path, folder: Path) -> str:
    (folder / "emulator.icd").write_text(str(TOOLS / "lib" / "libintelocl_emu.so"))
    emulator = {
        "OCL_ICD_VENDORS": str(folder),
        "LD_LIBRARY_PATH": str(TOOLS / "lib"),
        "CL_CONFIG_USE_VECTORIZER": "False",  # with it, the compiler crashes on the traffic model
        "CL_CONFIG_CPU_TARGET_ARCH": "core-avx2",  # it also crashes on processors newer than itself
        "LD_PRELOAD": str(next(Path("/usr/lib").glob("*/libOpenCL.so.1"))),
    }
    command = ABSIM, scenario, "--steps", "5"
    summary = run(*command, "-o", "emulated.h5", folder=folder, env=emulator)
    if "FPGA Emulation Device, fpga shape" not in summary:
        raise CheckFailed(f"it ran elsewhere:\n{summary}")
    run(*command, "--reference", "-o", "expected.h5", folder=folder)
    run(ABSIM, "diff", "expected.h5", "emulated.h5", folder=folder)
    return "the interpreter's bits"


def report(title: str, check: Callable[..., str], *arguments: object) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        try:
            print(f"ok      {title}: {check(*arguments, Path(folder))}", flush=True)
        except CheckFailed as failure:
            print(f"FAILED  {title}: {failure}", flush=True)
            return False
    return True


def main() -> int:
    names = sys.argv[2:] or sorted(path.name for path in (ROOT / "scenarios").iterdir())
    scenarios = {name: ROOT / "scenarios" / name / "scenario.toml" for name in names}
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        checks = [
            pool.submit(report, f"the engine for {v.name}", check_engine, v, scenarios[names[0]])
            for v in VENDORS
        ]
        for name, path in scenarios.items():
            for v in VENDORS:
                checks.append(pool.submit(report, f"{name} for {v.name}", check_steps, v, path))
            checks.append(pool.submit(report, f"{name} on the emulator", check_emulator, path))
    return 0 if all(check.result() for check in checks) else 1


if __name__ == "__main__":
    sys.exit(main())
