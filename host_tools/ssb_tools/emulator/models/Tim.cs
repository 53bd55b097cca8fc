namespace Antmicro.Renode.Peripherals.Ssb
{
    using System;
    using Antmicro.Renode.Core;

    // A timer that counts up its 200 MHz clock and interrupts at each update, or that counts all four edges
    // of a quadrature encoder.
    public class Tim : Peripheral
    {
        public Tim(IMachine machine) : base(machine)
        {
            alarm = new Alarm(machine, this, Update);
            Reset();
        }

        public GPIO IRQ { get; } = new GPIO();

        public long LastReadUs { get; private set; }

        // The encoder passes `edges` at `atUs`, and turns evenly before and after.
        public void Turn(long atUs, double edges, double edgesPerSecond) => motion = (atUs, edges, edgesPerSecond);

        // A fault for the bench to inject: the interrupt no longer reaches the processor.
        public void CutInterrupt(bool cut)
        {
            interruptIsCut = cut;
            UpdateInterrupt();
        }

        public override void Reset()
        {
            base.Reset();
            this[ARR] = 0xFFFF;
            alarm.Stop();
            UpdateInterrupt();
        }

        public override uint ReadDoubleWord(long offset)
        {
            if(offset != CNT)
            {
                return this[offset];
            }
            LastReadUs = Now() / Microsecond;
            return Count();
        }

        public override void WriteDoubleWord(long offset, uint value)
        {
            switch(offset)
            {
            case SR:
                this[SR] &= value;
                break;
            case EGR when (value & UG) != 0:
                this[SR] |= UIF;
                CountFrom(0);
                break;
            case CNT:
                CountFrom(value);
                break;
            case CR1 or SMCR or PSC or ARR:
                var count = Count();
                this[offset] = value;
                CountFrom(count);
                break;
            default:
                this[offset] = value;
                break;
            }
            UpdateInterrupt();
        }

        private uint Count() => IsSet(CR1, CEN) ? (uint)(((Pulses() - origin) % Modulus + Modulus) % Modulus) : this[CNT];

        private void CountFrom(uint count)
        {
            this[CNT] = count;
            origin = Pulses() - count;
            if(IsSet(CR1, CEN) && !IsEncoder)
            {
                alarm.Start((Modulus - count % Modulus) * PulseTime);
            }
            else
            {
                alarm.Stop();
            }
        }

        // All that the counter's input has ever given.
        private long Pulses()
        {
            if(!IsEncoder)
            {
                return Now() / PulseTime;
            }
            var seconds = (double)(Now() - motion.AtUs * Microsecond) / Second;
            return (long)Math.Floor(motion.Edges + motion.EdgesPerSecond * seconds);
        }

        private void Update()
        {
            if(alarm.Period != Modulus * PulseTime)
            {
                alarm.Change(Modulus * PulseTime);
            }
            this[SR] |= UIF;
            UpdateInterrupt();
        }

        private void UpdateInterrupt() => IRQ.Set(IsSet(SR, UIF) && IsSet(DIER, UIE) && !interruptIsCut);

        private bool IsEncoder => (this[SMCR] & SMS) == EncoderMode3;

        private long Modulus => this[ARR] + 1L;

        private long PulseTime => (this[PSC] + 1L) * Second / ClockHz;

        private long origin;
        private bool interruptIsCut;
        private (long AtUs, double Edges, double EdgesPerSecond) motion;
        private readonly Alarm alarm;

        private const long ClockHz = 200000000;
        private const long CR1 = 0x00, SMCR = 0x08, DIER = 0x0C, SR = 0x10, EGR = 0x14, CNT = 0x24, PSC = 0x28, ARR = 0x2C;
        private const uint CEN = 1 << 0, SMS = 7 << 0, EncoderMode3 = 3, UIE = 1 << 0, UIF = 1 << 0, UG = 1 << 0;
    }
}
