"""Drivers and machines that are set up otherwise than the usual one."""

import os
import shutil
from pathlib import Path

from harness import GPU, VILLAGE, assert_same_bits, needs_root

COUNTING = """
    agent A { int k; }
    step s(A in -> out) { out.k += 1; }
    void main() { add(A { k: 0 }); simulate(1) { s } }
"""


def within_own_mounts(script):
    return ["unshare", "--mount", "sh", "-e", "-c", script + '; exec "$@"', "sh"]


def test_a_driver_that_allows_only_small_work_groups(absim):
    model = absim.model("""
        agent Point { position float2 pos; bool has_company; }
        environment { max: float2(1000) }
        step jump(Point in -> out) {
          for (Point other : near(in, 1.0)) { out.has_company = true; break; }
          out.pos = random(float2(0.5));
        }
        Point make(int i) { return Point { pos: random(float2(0.5)), has_company: false }; }
        void main() { create(50000, make); simulate(3) { jump } }
    """)
    result = absim.run(model, *GPU, env={"POCL_MAX_WORK_GROUP_SIZE": "32"})
    assert_same_bits(absim.run(model).data, result.data)


def test_kernels_are_compiled_without_a_path(absim):
    env = {"POCL_CACHE_DIR": str(absim.folder / "cache")}
    result = absim.run(absim.model(COUNTING), prefix=["env", "-u", "PATH"], env=env)
    assert result["final/A/k"].tolist() == [1]


@needs_root
def test_a_machine_without_a_linker_is_told_so(absim):
    absim.require_pocl_3("may have a linker of its own")
    hide = f"mount --bind /dev/null {os.path.realpath(shutil.which('ld'))}"
    env = {"POCL_CACHE_DIR": str(absim.folder / "cache")}
    text = absim.fails(absim.model(COUNTING), prefix=within_own_mounts(hide), env=env, code=1)
    assert "needs the linker 'ld'" in text


@needs_root
def test_a_display_adapter_does_not_keep_pocl_from_its_simplest_device(absim):
    absim.write("vendors/pocl.icd", Path("/etc/OpenCL/vendors/pocl.icd").read_text())
    script = """
        mkdir dev; mount --rbind /dev dev; mount -t tmpfs none /dev; mkdir /dev/dri /dev/shm
        ln -s "$PWD"/dev/null "$PWD"/dev/urandom "$PWD"/dev/zero /dev; unset POCL_DEVICES"""
    env = {"OCL_ICD_VENDORS": str(absim.folder / "vendors")}
    assert "basic" in absim.run(VILLAGE, prefix=within_own_mounts(script), env=env).stdout
