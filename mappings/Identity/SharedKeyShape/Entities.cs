namespace Catalogue.Identity.SharedKeyShape;

public readonly record struct IndexKey(long SeqNo, int Index);

public abstract class IndexEntry<TValue>
{
    public virtual IndexKey Id { get; set; }

    public virtual TValue? Value { get; set; }
}

public class TextIndex : IndexEntry<string>;

public class NumberIndex : IndexEntry<long>;

public class DateIndex : IndexEntry<DateOnly>;

public class FlagIndex : IndexEntry<bool>;
