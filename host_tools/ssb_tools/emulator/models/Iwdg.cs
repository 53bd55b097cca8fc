namespace Antmicro.Renode.Peripherals.Ssb
{
    using Antmicro.Renode.Core;

    // The independent watchdog, on an exact 32 kHz clock. Once it is started, only a reset stops it.
    public class Iwdg : Peripheral
    {
        public Iwdg(IMachine machine, Rcc rcc) : base(machine)
        {
            this.rcc = rcc;
            alarm = new Alarm(machine, this, Expire);
            Reset();
        }

        public long Feeds { get; private set; }

        public long LastFeedUs { get; private set; }

        public override void Reset()
        {
            base.Reset();
            this[RLR] = FullCount;
            unlocked = false;
            alarm.Stop();
        }

        public override void WriteDoubleWord(long offset, uint value)
        {
            if(offset == KR)
            {
                TakeKey(value);
            }
            else if(offset == RLR && unlocked)
            {
                this[RLR] = value & FullCount;
            }
            else if(offset == PR && unlocked)
            {
                var countsLeft = (dueAt - Now()) / CountTime;
                this[PR] = value & 7;
                if(IsRunning)
                {
                    CountDown(countsLeft);
                }
            }
        }

        private void TakeKey(uint key)
        {
            unlocked = key == UnlockKey;
            if(key == StartKey && !IsRunning)
            {
                CountDown(FullCount + 1);
            }
            else if(key == ReloadKey && IsRunning)
            {
                CountDown(this[RLR] + 1);
                Feeds++;
                LastFeedUs = Now() / Microsecond;
            }
        }

        private void CountDown(long counts)
        {
            dueAt = Now() + counts * CountTime;
            alarm.Start(counts * CountTime);
        }

        private void Expire()
        {
            alarm.Stop();
            rcc.ResetChip(Rcc.Cause.Watchdog);
        }

        private bool IsRunning => alarm.Period != 0;

        private long CountTime => (4L << (int)this[PR]) * Second / ClockHz;

        private bool unlocked;
        private long dueAt;
        private readonly Rcc rcc;
        private readonly Alarm alarm;

        private const long ClockHz = 32000;
        private const long KR = 0x00, PR = 0x04, RLR = 0x08;
        private const uint UnlockKey = 0x5555, ReloadKey = 0xAAAA, StartKey = 0xCCCC, FullCount = 0xFFF;
    }
}
