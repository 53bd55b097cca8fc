namespace Antmicro.Renode.Peripherals.Ssb
{
    using System.Collections.Generic;
    using System.Linq;
    using Antmicro.Renode.Core;

    // A port of 16 pins. A level is 0, 1, or Floating.
    public class Gpio : Peripheral
    {
        public const int Floating = -1;

        public Gpio(IMachine machine) : base(machine)
        {
            this[MODER] = AllAnalog;
        }

        // What the world outside does to a pin.
        public void Drive(int pin, int level) => outside[pin] = level;

        // What the chip does to each pin. A pull-up or a pull-down is too weak to count.
        public int[] Outputs => outputs;

        public uint Mode(int pin) => Field(MODER, 2 * pin, 2);

        // The microsecond, the pin and the new level of each change of an output, since the last call.
        public long[] TakeChanges()
        {
            var taken = changes.SelectMany(change => change).ToArray();
            changes.Clear();
            return taken;
        }

        public override void Reset()
        {
            base.Reset();
            this[MODER] = AllAnalog;
            UpdateOutputs(Then);
        }

        public override uint ReadDoubleWord(long offset)
        {
            if(offset != IDR)
            {
                return this[offset];
            }
            uint levels = 0;
            for(var pin = 0; pin < Pins; pin++)
            {
                levels |= ReadsHigh(pin) ? 1u << pin : 0;
            }
            return levels;
        }

        public override void WriteDoubleWord(long offset, uint value)
        {
            if(offset == BSRR)
            {
                this[ODR] = this[ODR] & ~(value >> Pins) | value & 0xFFFF;
            }
            else
            {
                this[offset] = value;
            }
            UpdateOutputs(Now());
        }

        private bool ReadsHigh(int pin)
        {
            var level = outputs[pin] != Floating ? outputs[pin] : outside[pin];
            return Mode(pin) != Analog && (level == Floating ? Field(PUPDR, 2 * pin, 2) == PullUp : level == 1);
        }

        private void UpdateOutputs(long now)
        {
            for(var pin = 0; pin < Pins; pin++)
            {
                var level = (int)Field(ODR, pin, 1);
                var isOpenDrain = Field(OTYPER, pin, 1) == 1;
                if(Mode(pin) != Output || (isOpenDrain && level == 1))
                {
                    level = Floating;
                }
                if(level != outputs[pin])
                {
                    outputs[pin] = level;
                    changes.Enqueue(new[] { now / Microsecond, pin, level });
                }
            }
            while(changes.Count > ChangesKept)
            {
                changes.Dequeue();
            }
        }

        private readonly int[] outside = Enumerable.Repeat(Floating, Pins).ToArray();
        private readonly int[] outputs = Enumerable.Repeat(Floating, Pins).ToArray();
        private readonly Queue<long[]> changes = new Queue<long[]>();

        private const int Pins = 16, ChangesKept = 10000;
        private const long MODER = 0x00, OTYPER = 0x04, PUPDR = 0x0C, IDR = 0x10, ODR = 0x14, BSRR = 0x18;
        private const uint Output = 1, Analog = 3, AllAnalog = 0xFFFFFFFF, PullUp = 1;
    }
}
