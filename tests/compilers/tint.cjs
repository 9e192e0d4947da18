// Compiles WGSL files with Tint, on Dawn's null adapter, and prints one line for each.
// The npm package webgpu must be where Node.js finds it, such as on NODE_PATH.

const { readFileSync } = require("node:fs");
const { pathToFileURL } = require("node:url");

async function main() {
  const { create } = await import(pathToFileURL(require.resolve("webgpu")));
  // Dawn crashes if this object is collected while its device is in use.
  globalThis.gpu = create(["backend=null"]);
  const device = await (await globalThis.gpu.requestAdapter()).requestDevice();
  for (const name of process.argv.slice(2)) {
    device.pushErrorScope("validation");
    const module = device.createShaderModule({ code: readFileSync(name, "utf8") });
    device.createComputePipeline({ layout: "auto", compute: { module } });
    const error = await device.popErrorScope();
    console.log(`${name}: ${error ? error.message.replace(/\s+/g, " ") : "accepted"}`);
  }
  device.destroy();
  delete globalThis.gpu;
}

main();
