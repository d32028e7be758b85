using FluentNHibernate.Mapping;
using OrmPatterns.NH;

namespace Catalogue.Identity.SharedKeyShape;

public abstract class IndexMap<TEntry, TValue> : ClassMap<TEntry>
    where TEntry : IndexEntry<TValue>
{
    protected IndexMap()
    {
        this.CompositeKey(x => x.Id, key => key.Column(id => id.SeqNo, "seq_no").Column(id => id.Index, "index"));
        Map(x => x.Value, "value");
    }
}

public sealed class TextIndexMap : IndexMap<TextIndex, string>;

public sealed class NumberIndexMap : IndexMap<NumberIndex, long>;

public sealed class DateIndexMap : IndexMap<DateIndex, DateOnly>;

public sealed class FlagIndexMap : IndexMap<FlagIndex, bool>;
