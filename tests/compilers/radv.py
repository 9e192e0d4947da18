"""Compiles SPIR-V files for a Radeon RX 6800 with Mesa's RADV, which needs no such GPU for that.

It prints one line for each file, with the registers that the shader takes and those that it spills.
"""

import ctypes
import glob
import os
import sys
from ctypes import (
    POINTER,
    Structure,
    byref,
    c_char,
    c_char_p,
    c_float,
    c_size_t,
    c_uint32,
    c_uint64,
    c_void_p,
)

os.environ["RADV_FORCE_FAMILY"] = "navi21"
os.environ["VK_ICD_FILENAMES"] = glob.glob("/usr/share/vulkan/icd.d/radeon_icd*.json")[0]
vulkan = ctypes.CDLL("libvulkan.so.1")

UNIFORM, STORAGE, COMPUTE, CAPTURE_STATISTICS = 6, 7, 0x20, 0x40
WANTED = ["VGPRs", "LDS size", "Spilled SGPRs", "Spilled VGPRs", "Scratch size"]
alive = []


def record(*values):
    """A C struct of these values, where a plain integer has 32 bits."""
    values = [c_uint32(value) if isinstance(value, int) else value for value in values]
    fields = [(f"field{index}", type(value)) for index, value in enumerate(values)]
    alive.append(type("Record", (Structure,), {"_fields_": fields})(*values))
    return alive[-1]


def at(value):
    alive.append(value)
    return ctypes.cast(ctypes.pointer(value), c_void_p)


def info(kind, *values):
    return at(record(kind, c_void_p(), *values))


def array(values):
    return at(record(*values))


def create(function, *arguments):
    handle = c_void_p()
    result = getattr(vulkan, function)(*arguments, None, byref(handle))
    assert result == 0, (function, result)
    return handle


class Statistic(Structure):
    _fields_ = [
        ("kind", c_uint32),
        ("next", c_void_p),
        ("name", c_char * 256),
        ("description", c_char * 256),
        ("format", c_uint32),
        ("value", c_uint64),
    ]


def open_device():
    application = info(0, c_void_p(), 0, c_void_p(), 0, 1 << 22 | 2 << 12)
    instance = create("vkCreateInstance", info(1, 0, application, 0, c_void_p(), 0, c_void_p()))
    physical = c_void_p()
    vulkan.vkEnumeratePhysicalDevices(instance, byref(c_uint32(1)), byref(physical))
    queue = info(2, 0, 0, 1, at(c_float(1)))
    extensions = array([c_char_p(b"VK_KHR_pipeline_executable_properties")])
    robust_access = array([1] + [0] * 54)
    return create("vkCreateDevice", physical, info(3, 0, 1, queue, 0, c_void_p(), 1, extensions, robust_access))


def layout(device, groups):
    def group(kinds):
        bindings = array([record(index, kind, 1, COMPUTE, c_void_p()) for index, kind in enumerate(kinds)])
        return create("vkCreateDescriptorSetLayout", device, info(32, 0, len(kinds), bindings))

    groups = [group(kinds) for kinds in groups]
    return create("vkCreatePipelineLayout", device, info(30, 0, len(groups), array(groups), 0, c_void_p()))


def main():
    device = open_device()
    bindings = layout(device, [[STORAGE] * 7, [UNIFORM, STORAGE], [UNIFORM]])
    vulkan.vkGetDeviceProcAddr.restype = c_void_p
    address = vulkan.vkGetDeviceProcAddr(device, b"vkGetPipelineExecutableStatisticsKHR")
    statistics = ctypes.CFUNCTYPE(c_uint32, c_void_p, c_void_p, POINTER(c_uint32), c_void_p)(address)
    for name in sys.argv[1:]:
        with open(name, "rb") as file:
            code = file.read()
        words = at(ctypes.create_string_buffer(code))
        module = create("vkCreateShaderModule", device, info(16, 0, c_size_t(len(code)), words))
        stage = record(18, c_void_p(), 0, COMPUTE, module, c_char_p(b"main"), c_void_p())
        wish = info(29, CAPTURE_STATISTICS, stage, bindings, c_void_p(), 0)
        pipeline = create("vkCreateComputePipelines", device, None, 1, wish)
        found, count = (Statistic * 64)(*[Statistic(1000269004)] * 64), c_uint32(64)
        statistics(device, info(1000269003, pipeline, 0), byref(count), found)
        values = {statistic.name.decode(): statistic.value for statistic in found[: count.value]}
        print(f"{name}: " + ", ".join(f"{key} {values[key]}" for key in WANTED))


main()
