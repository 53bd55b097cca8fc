namespace Antmicro.Renode.Peripherals.Ssb
{
    using Antmicro.Renode.Core;

    // The real-time clock's registers, with the 32 backup words. They outlive a reset. The calendar keeps
    // what is written to it and does not advance: the unit takes the time from the MVB.
    public class Rtc : Peripheral
    {
        public Rtc(IMachine machine) : base(machine)
        {
            LosePower();
        }

        public void LosePower()
        {
            base.Reset();
            this[DR] = 0x00002101;
            this[PRER] = 0x007F00FF;
        }

        public override void Reset()
        {
        }

        public override uint ReadDoubleWord(long offset) =>
            offset == ISR ? this[ISR] & INIT | (IsSet(ISR, INIT) ? INITF : RSF) | WUTWF : this[offset];

        private const long DR = 0x04, ISR = 0x0C, PRER = 0x10;
        private const uint WUTWF = 1 << 2, RSF = 1 << 5, INITF = 1 << 6, INIT = 1 << 7;
    }
}
