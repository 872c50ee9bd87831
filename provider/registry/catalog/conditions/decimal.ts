export const MAX_DIGITS = 100;

const TOO_LARGE = 10n ** BigInt(MAX_DIGITS);
const PLAIN = /^-?\d+(\.\d+)?$/;

/** The exact number `units / 10 ** scale`. What would take more than MAX_DIGITS is undefined, never rounded. */
export class Decimal {
  readonly units: bigint;
  readonly scale: number;

  private constructor(units: bigint, scale: number) {
    this.units = units;
    this.scale = scale;
  }

  static of(units: bigint, scale = 0): Decimal | undefined {
    if (Math.abs(scale) > MAX_DIGITS) return undefined;
    if (scale < 0) return Decimal.of(units * 10n ** BigInt(-scale));
    return -TOO_LARGE < units && units < TOO_LARGE ? new Decimal(units, scale) : undefined;
  }

  /** Only the spelling that every reader takes for the same amount: no exponent, space, comma or plus. */
  static fromPlain(text: string): Decimal | undefined {
    if (text.length > MAX_DIGITS + 2 || !PLAIN.test(text)) return undefined;
    const [whole = '', fraction = ''] = text.split('.');
    return Decimal.of(BigInt(whole + fraction), fraction.length);
  }

  /** A number as JavaScript prints it or as a condition spells it, which may have an exponent. */
  static fromScientific(text: string): Decimal | undefined {
    const [digits = '', exponent = '0'] = text.toLowerCase().split('e');
    const plain = Decimal.fromPlain(digits);
    return plain && Decimal.of(plain.units, plain.scale - Number(exponent));
  }

  get whole(): bigint | undefined {
    const one = 10n ** BigInt(this.scale);
    return this.units % one === 0n ? this.units / one : undefined;
  }

  negated(): Decimal {
    return new Decimal(-this.units, this.scale);
  }

  plus(other: Decimal): Decimal | undefined {
    const scale = Math.max(this.scale, other.scale);
    return Decimal.of(this.#unitsAt(scale) + other.#unitsAt(scale), scale);
  }

  times(other: Decimal): Decimal | undefined {
    return Decimal.of(this.units * other.units, this.scale + other.scale);
  }

  /** Below, at or above zero as this is below, at or above the other. */
  compare(other: Decimal): number {
    const scale = Math.max(this.scale, other.scale);
    return Number(this.#unitsAt(scale) - other.#unitsAt(scale));
  }

  #unitsAt(scale: number): bigint {
    return this.units * 10n ** BigInt(scale - this.scale);
  }
}
