// The module behind the `simd` engine.
export { bitFeatures, clearPadding, denseFeatures, sparseFeatures, squaredNorms } from './features';
export { multiply, multiplyVector, reduce } from './products';
export { score } from './stages';
