// Reflectance of thin films on glass, by the transfer-matrix method. Light arrives from air at normal
// incidence. The films neither absorb nor disperse, and the glass has no back face.

/** Nominal refractive indices in the visible. Those of real films depend on how they were deposited. */
export const INDICES = Object.freeze({
  MgF2: 1.38,
  SiO2: 1.46,
  Al2O3: 1.63,
  MgO: 1.74,
  Y2O3: 1.87,
  HfO2: 1.95,
  Ta2O5: 2.1,
  TiO2: 2.35,
});

/** The refractive index of crown glass. */
export const GLASS = 1.52;

/** 400 to 700 nm, in steps of 5. */
const VISIBLE = Array.from({ length: 61 }, (_, i) => 400 + 5 * i);

/**
 * The fraction of light reflected at one wavelength. `layers` are `{ index, thickness }`, from the air to the
 * glass; thicknesses and the wavelength are in nanometres.
 *
 * A layer of phase thickness δ = 2π n d / λ has the matrix [[cos δ, i sin δ / n], [i n sin δ, cos δ]]. Their
 * product takes (1, substrate) to the fields (B, C) at the surface, and R = |B − C|² / |B + C|².
 */
export function reflectanceAt(layers, wavelength, substrate = GLASS) {
  let [bReal, bImaginary, cReal, cImaginary] = [1, 0, substrate, 0];
  for (const { index, thickness } of layers.toReversed()) {
    const phase = (2 * Math.PI * index * thickness) / wavelength;
    const [cos, sin] = [Math.cos(phase), Math.sin(phase)];
    [bReal, bImaginary, cReal, cImaginary] = [
      cos * bReal - (sin / index) * cImaginary,
      cos * bImaginary + (sin / index) * cReal,
      cos * cReal - sin * index * bImaginary,
      cos * cImaginary + sin * index * bReal,
    ];
  }
  const reflected = (bReal - cReal) ** 2 + (bImaginary - cImaginary) ** 2;
  return reflected / ((bReal + cReal) ** 2 + (bImaginary + cImaginary) ** 2);
}

/** The plain mean of {@link reflectanceAt} over visible light. */
export function meanReflectance(layers) {
  return VISIBLE.reduce((sum, wavelength) => sum + reflectanceAt(layers, wavelength), 0) / VISIBLE.length;
}

/**
 * The layers of a row `{ material_1, thickness_1, material_2, … }`, which may have any number of them.
 * Layer 1 faces the air. Other columns are ignored.
 */
export function layersOf(row) {
  const layers = [];
  for (let k = 1; k === 1 || `material_${k}` in row || `thickness_${k}` in row; k++) {
    const [material, thickness] = [row[`material_${k}`], row[`thickness_${k}`]];
    if (!Object.hasOwn(INDICES, material)) {
      const known = Object.keys(INDICES).join(', ');
      throw new Error(`material_${k} must be one of ${known}, not ${JSON.stringify(material)}.`);
    }
    if (!Number.isFinite(thickness) || thickness < 0) {
      throw new Error(`thickness_${k} must be 0 or more nanometres, not ${JSON.stringify(thickness)}.`);
    }
    layers.push({ index: INDICES[material], thickness });
  }
  return layers;
}

/** A row's mean visible reflectance, to five significant digits as in data/coatings.csv. */
export function simulate(row) {
  return Number(meanReflectance(layersOf(row)).toPrecision(5));
}
