namespace Antmicro.Renode.Peripherals.Ssb
{
    using Antmicro.Renode.Core;

    // The chip's identity, by which ST's HAL chooses how to set up the ADC.
    public class Dbgmcu : Peripheral
    {
        public Dbgmcu(IMachine machine) : base(machine)
        {
        }

        public override uint ReadDoubleWord(long offset) => offset == IDC ? RevisionV << 16 | H743 : this[offset];

        private const long IDC = 0x00;
        private const uint RevisionV = 0x2003, H743 = 0x6450;
    }
}
