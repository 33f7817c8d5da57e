// Importing this file gives the process, and its children, Chromium's SwiftShader as a WebGPU adapter when
// it is installed. Set VK_ICD_FILENAMES to test on another Vulkan driver.
import { existsSync } from 'node:fs';
import { constants } from 'node:os';
import { findAdapter } from '../../dist/kernels/webgpu/device.js';
import { needs } from './needs.js';

const CHROMIUM = '/usr/lib/chromium';
const RTLD_NODELETE = 0x1000;

if (!process.env.VK_ICD_FILENAMES && existsSync(`${CHROMIUM}/vk_swiftshader_icd.json`)) {
  process.env.VK_ICD_FILENAMES = `${CHROMIUM}/vk_swiftshader_icd.json`;
  // Chromium's Vulkan loader stands in where the system has none. Children find it on the search path, but
  // this process has already read that, and loads it by hand.
  process.env.LD_LIBRARY_PATH = [process.env.LD_LIBRARY_PATH, CHROMIUM].filter(Boolean).join(':');
  try {
    process.dlopen({ exports: {} }, `${CHROMIUM}/libvulkan.so.1`, constants.dlopen.RTLD_LAZY | RTLD_NODELETE);
  } catch {
    // Node refuses it as an addon, and it stays loaded.
  }
}

const { adapter } = await findAdapter();

export const hasAdapter = adapter !== undefined;

export const needsAdapter = (test) => needs(test, 'a WebGPU adapter (install chromium-common)', hasAdapter);
